# The count is exact under every snapshot.  Each line of "counts" holds the
# answers of four indexes, and that of a sequential scan.

setup
{
	CREATE TABLE t (
		id integer, key integer DEFAULT 1, r int4range,
		a int4range GENERATED ALWAYS AS (r) STORED, b int4range GENERATED ALWAYS AS (r) STORED,
		c int4range GENERATED ALWAYS AS (r) STORED, d int4range GENERATED ALWAYS AS (r) STORED);
	CREATE INDEX ON t USING tide (a);
	CREATE INDEX ON t USING ceb (b) WITH (node_capacity = 5);
	CREATE INDEX ON t USING tide (key, c) WITH (node_capacity = 5);
	CREATE INDEX ON t USING ceb (key, d);
	CREATE PROCEDURE add_rows(first integer, last integer) LANGUAGE sql AS $$
		INSERT INTO t (id, r) SELECT i, int4range(i - 1 - i % 7, i) FROM generate_series(first, last) i
	$$;
	CALL add_rows(1, 1000);
	CREATE VIEW counts AS SELECT
		(SELECT count(*) FROM t WHERE a && '[100,2000)') AS tide,
		(SELECT count(*) FROM t WHERE b && '[100,2000)') AS ceb,
		(SELECT count(*) FROM t WHERE c && '[100,2000)' AND key = 1) AS keyed_tide,
		(SELECT count(*) FROM t WHERE d && '[100,2000)' AND key = 1) AS keyed_ceb,
		(SELECT count(*) FROM t WHERE r && '[100,2000)') AS heap;
	CREATE FUNCTION count_nodes(OUT nodes bigint, OUT using_summaries bigint) LANGUAGE plpgsql AS $$
	DECLARE
		plan jsonb;
	BEGIN
		EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) TABLE counts' INTO plan;
		SELECT count(*), count(*) FILTER (WHERE n::bigint > 0) INTO nodes, using_summaries
		FROM jsonb_path_query(plan, 'strict $.**."Rows From Summaries"') n;
	END $$;
}
setup { VACUUM ANALYZE t; }

teardown { DROP TABLE t CASCADE; DROP ROUTINE add_rows, count_nodes; }

session reader
setup { SET enable_seqscan = off; }
step plan { SELECT * FROM count_nodes(); }
step count { TABLE counts; }
step repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step write_own { CALL add_rows(1001, 1003); DELETE FROM t WHERE id = 500; }
step end { COMMIT; }

session writer
step begin { BEGIN; }
step insert { CALL add_rows(1001, 1050); CALL add_rows(300, 309); }
step delete { DELETE FROM t WHERE id BETWEEN 400 AND 599; }
step move { UPDATE t SET r = '[1,2)' WHERE id % 10 = 0; }
step commit { COMMIT; }
step rollback { ROLLBACK; }
step vacuum { VACUUM t; }
step compact { SELECT tide_compact('t_b_idx') > 0 AS merged; }

# Uncommitted, then aborted or committed.  VACUUM seals the nodes that hold them.
permutation plan begin insert count rollback count vacuum count plan
permutation begin insert count commit count vacuum count
permutation begin delete move count rollback count vacuum count
permutation begin delete move count commit count vacuum count plan

# An old snapshot keeps its count through writes, VACUUM and compaction. A serializable
# count of so few rows locks their heap blocks, and so uses no summary.
permutation repeatable count insert vacuum count delete move vacuum count end count
permutation serializable count plan insert delete vacuum count end count
permutation repeatable count insert compact count end count

# A transaction counts its own writes, which VACUUM must not make visible to all.
permutation repeatable write_own count vacuum count end count
