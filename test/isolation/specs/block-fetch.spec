# An index scan checks a table block's rows ahead of returning them.  Rows that
# change meanwhile are still read as of the snapshot, and locked or updated in
# their latest version.

setup
{
	CREATE TABLE t (id integer, note integer DEFAULT 0, tide int4range, ceb int4range);
	INSERT INTO t (id, tide, ceb) SELECT i, int4range(i, i + 1), int4range(i, i + 1) FROM generate_series(1, 6) i;
	CREATE INDEX ON t USING tide (tide);
	CREATE INDEX ON t USING ceb (ceb);
}

teardown { DROP TABLE t; }

session reader
setup { SET enable_seqscan = off; SET enable_bitmapscan = off; }
step plan { EXPLAIN (COSTS OFF) SELECT id, note FROM t WHERE tide && '[1,9)'; }
step open { BEGIN; DECLARE c CURSOR FOR SELECT id, note FROM t WHERE tide && '[1,9)'; MOVE 2 IN c; }
step finish { FETCH ALL c; COMMIT; }
step lock { SELECT id, note FROM t WHERE tide && '[1,9)' FOR UPDATE; }
step update { UPDATE t SET note = note + 1 WHERE ceb && '[1,9)' RETURNING id, note; }

session writer
step change
{
	BEGIN;
	UPDATE t SET note = 10 WHERE id = 3;
	UPDATE t SET tide = '[20,21)', ceb = '[20,21)' WHERE id = 4;
	DELETE FROM t WHERE id = 5;
}
step commit { COMMIT; }
step vacuum { VACUUM t; }

permutation plan vacuum open change commit vacuum finish
permutation vacuum change lock commit
permutation vacuum change update commit
