# Two serializable transactions each count, then change what the other counted.
# One must abort, although the counts come from summaries and read no row.

setup
{
	CREATE TABLE t AS SELECT i AS id, 1 AS key, int4range(i - 3, i) AS r FROM generate_series(1, 2000) i;
	CREATE INDEX ON t (id);
}
setup { VACUUM ANALYZE t; }

teardown { DROP TABLE t; }

session owner
setup { SET enable_seqscan = off; }
step tide { CREATE INDEX ON t USING tide (r) WITH (node_capacity = 10); }
step ceb { CREATE INDEX ON t USING ceb (r) WITH (node_capacity = 10); }
step keyed { CREATE INDEX ON t USING tide (key, r) WITH (node_capacity = 10); }
step plan { EXPLAIN (COSTS OFF) SELECT count(*) FROM t WHERE r && '[1,1000)'; }

session one
setup { SET enable_seqscan = off; BEGIN ISOLATION LEVEL SERIALIZABLE; }
step count1 { SELECT count(*) FROM t WHERE r && '[1,1000)'; }
step rows1 { SELECT id FROM t WHERE r @> 3000; }
step insert1 { INSERT INTO t VALUES (3001, 1, '[1500,4001)'); }
step delete1 { DELETE FROM t WHERE id = 1500; }
step commit1 { COMMIT; }

session two
setup { SET enable_seqscan = off; BEGIN ISOLATION LEVEL SERIALIZABLE; }
step count2 { SELECT count(*) FROM t WHERE r && '[1000,2000)'; }
step rows2 { SELECT id FROM t WHERE r @> 4000; }
step insert2 { INSERT INTO t VALUES (3002, 1, '[500,3001)'); }
step delete2 { DELETE FROM t WHERE id = 500; }
step commit2 { COMMIT; }

permutation tide plan count1 count2 insert1 insert2 commit1 commit2
permutation ceb plan count1 count2 insert1 insert2 commit1 commit2
permutation keyed plan count1 count2 insert1 insert2 commit1 commit2

permutation tide count1 count2 delete1 delete2 commit1 commit2
permutation ceb count1 count2 delete1 delete2 commit1 commit2
permutation keyed count1 count2 delete1 delete2 commit1 commit2

# The writes come first, so it is the count that must notice them.
permutation tide insert1 insert2 count1 count2 commit1 commit2
permutation ceb delete1 delete2 count1 count2 commit1 commit2

# An index scan that finds nothing conflicts with a later insert too.
permutation tide rows1 rows2 insert1 insert2 commit1 commit2
permutation ceb rows1 rows2 insert1 insert2 commit1 commit2
