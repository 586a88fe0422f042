# TideAggregate and TidePeak are exact under every snapshot, and reads conflict with
# writes although they take rows unseen.  "check" shows four queries' answers,
# whether they came from the node, and whether the table alone gives the same.

setup
{
	CREATE TABLE t (id integer, key integer, r int4range, copy int4range GENERATED ALWAYS AS (r) STORED);
	CREATE PROCEDURE add_rows(first integer, last integer) LANGUAGE sql AS $$
		INSERT INTO t SELECT i, i / 1000, int4range(i - 1 - i % 7, i) FROM generate_series(first, last) i
	$$;
	CALL add_rows(1, 2000);
	CREATE INDEX ON t (id);
	CREATE FUNCTION answers(OUT answer text, OUT from_index boolean, OUT as_table boolean)
	RETURNS SETOF record LANGUAGE plpgsql SET jit = off AS $$
	DECLARE
		query text;
		plan json;
		truth text;
	BEGIN
		FOREACH query IN ARRAY ARRAY[
			'SELECT sum(upper(%1$s) - lower(%1$s)), max(upper(%1$s)) FROM t',
			'SELECT tide_peak(%1$s) FROM t',
			'SELECT upper(%1$s) / 1000, count(*) FROM t GROUP BY 1',
			'SELECT count(*) FROM generate_series(0, 2100, 10) n JOIN t ON %1$s && int4range(n, n + 50)']
		LOOP
			EXECUTE format('EXPLAIN (FORMAT JSON) ' || query, 'r') INTO plan;
			query := 'SELECT string_agg(q::text, '' '' ORDER BY q) FROM (' || query || ') q';
			EXECUTE format(query, 'r') INTO answer;
			EXECUTE format(query, 'copy') INTO truth;
			from_index := plan::text ~ 'Tide(Aggregate|Peak)';
			as_table := answer = truth;
			RETURN NEXT;
		END LOOP;
	END $$;
}

teardown { DROP TABLE t; DROP ROUTINE add_rows, answers; }

session owner
step tide { CREATE INDEX ON t USING tide (key, r) WITH (node_capacity = 10); }
step ceb { CREATE INDEX ON t USING ceb (r); }
step vacuum { VACUUM ANALYZE t; }
step begin { BEGIN; }
step write { CALL add_rows(2001, 2050); DELETE FROM t WHERE id BETWEEN 400 AND 599; UPDATE t SET r = '[1,90)' WHERE id % 100 = 0; }
step rollback { ROLLBACK; }

session one
setup { SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off; SET cpu_operator_cost = 0.1; }
step check { SELECT * FROM answers(); }
step repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step begin1 { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step plan { EXPLAIN (COSTS OFF) SELECT sum(upper(r) - lower(r)) FROM t WHERE r && '[1,1000)'; }
step sum1 { SELECT sum(upper(r) - lower(r)) FROM t WHERE r && '[1,1000)'; }
step insert1 { INSERT INTO t VALUES (3001, 1, '[1499,1501)'); }
step delete1 { DELETE FROM t WHERE id = 1501; }
step commit1 { COMMIT; }

session two
setup { SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off; SET cpu_operator_cost = 0.1; }
step begin2 { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step plan2 { EXPLAIN (COSTS OFF) SELECT count(*) FROM generate_series(1100, 1900, 50) n JOIN t ON r && int4range(n - 1, n + 90); }
step join2 { SELECT count(*) FROM generate_series(1100, 1900, 50) n JOIN t ON r && int4range(n - 1, n + 90); }
step insert2 { INSERT INTO t VALUES (3002, 0, '[500,501)'); }
step delete2 { DELETE FROM t WHERE id = 500; }
step commit2 { COMMIT; }

# Uncommitted, aborted and committed writes, and an old snapshot, with VACUUM between
permutation tide vacuum check begin write check rollback vacuum repeatable check write vacuum check commit1 check vacuum check
permutation ceb vacuum repeatable check write vacuum check delete1 vacuum check commit1 vacuum check

# Each changes what the other has added up, afterwards or before.  One must abort.
permutation tide vacuum plan plan2 begin1 begin2 sum1 join2 delete1 delete2 commit1 commit2
permutation ceb vacuum plan plan2 begin1 begin2 sum1 join2 insert1 insert2 commit1 commit2
permutation ceb vacuum begin1 begin2 delete1 delete2 sum1 join2 commit1 commit2
permutation tide vacuum begin1 begin2 insert1 insert2 sum1 join2 commit1 commit2
