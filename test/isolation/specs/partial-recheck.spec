# A writer checks a row again after waiting for it.  If the row has left a partial
# index meanwhile, the index's expression may fail on it and must not be evaluated.

setup
{
	CREATE TABLE t AS SELECT i AS id, i AS t0, i + 10 AS t1 FROM generate_series(1, 10000) i;
	CREATE FUNCTION scans_index(query text) RETURNS boolean LANGUAGE plpgsql AS $$
	DECLARE
		plan text;
	BEGIN
		EXECUTE 'EXPLAIN (FORMAT YAML) ' || query INTO plan;
		RETURN plan ~ 'Node Type: "Index Scan"' AND plan ~ 'tide_where';
	END $$;
}

teardown { DROP TABLE t; DROP FUNCTION scans_index; }

session one
step tide { CREATE INDEX ON t USING tide (int4range(t0, t1)) WHERE t0 <= t1; ANALYZE t; }
step ceb { CREATE INDEX ON t USING ceb (int4range(t0, t1)) WHERE t0 <= t1; ANALYZE t; }
step invert { BEGIN; UPDATE t SET t1 = 0 WHERE id = 500; }
step extend { BEGIN; UPDATE t SET t1 = 600 WHERE id = 500; }
step commit { COMMIT; }

session two
step plan { SELECT scans_index('UPDATE t SET id = -id WHERE t0 <= t1 AND t0 BETWEEN 500 AND 501'); }
step update { UPDATE t SET id = -id WHERE t0 <= t1 AND t0 BETWEEN 500 AND 501; }
step show { SELECT * FROM t WHERE id < 0 ORDER BY t0; }

# A row that has left the predicate is skipped.
permutation tide plan invert update commit show
permutation ceb plan invert update commit show

# One that is still within it is updated.
permutation tide plan extend update commit show
permutation ceb plan extend update commit show
