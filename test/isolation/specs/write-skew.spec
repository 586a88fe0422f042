# Two serializable transactions each read one stretch of time, and write in the
# other's.  One must abort, whatever the scan and the write.  Both commit if they
# keep to their own keys or times.

setup
{
	CREATE TABLE t (id int, key int, r int4range, note int) WITH (fillfactor = 90, parallel_workers = 1);
	INSERT INTO t SELECT i, i % 2, int4range(10 * i, 10 * i + 5), 0 FROM generate_series(1, 2000) i;
	CREATE INDEX ON t (id);
	CREATE TABLE choice (node text);

	-- Counts a key's rows in 100 units of time, with the chosen kind of scan.
	CREATE FUNCTION look(key int, start int, tbl text DEFAULT 't') RETURNS bigint LANGUAGE plpgsql AS $$
	DECLARE
		node text := (SELECT node FROM choice);
		query text := format('SELECT count(%s) FROM %I WHERE key = %s AND r && int4range(%s, %4$s + 100)',
			CASE node WHEN 'TideCount' THEN '*' WHEN 'Index Only Scan' THEN 'r' ELSE 'note' END, tbl, key, start);
		plan text;
		n bigint;
	BEGIN
		PERFORM set_config('enable_indexscan', (node !~ 'Bitmap')::text, true),
			set_config('enable_bitmapscan', (node ~ 'Bitmap')::text, true),
			set_config('tide.enable_count', (node = 'TideCount')::text, true);
		EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
		IF strpos(plan, node) = 0 OR plan !~ 'Index Cond' THEN
			RAISE 'no % in %', node, plan;
		END IF;
		EXECUTE query INTO n;
		RESET enable_indexscan;
		RESET tide.enable_count;
		RETURN n;
	END $$;
}

teardown { DROP TABLE IF EXISTS t, choice, whole; DROP FUNCTION look; }

session owner
step tide { CREATE INDEX t_r ON t USING tide (key, r); }
step ceb { CREATE INDEX t_r ON t USING ceb (key, r); }
step vacuum { VACUUM ANALYZE t; }
step reindex { REINDEX INDEX t_r; }
step index { INSERT INTO choice VALUES ('Index Scan'); }
step bitmap { INSERT INTO choice VALUES ('Bitmap Index Scan'); }
step only { INSERT INTO choice VALUES ('Index Only Scan'); }
step count { INSERT INTO choice VALUES ('TideCount'); }
step grow { INSERT INTO t SELECT i, 0, int4range(10 * i, 10 * i + 5), 0 FROM generate_series(2001, 12000) i; }
step partition
{
	CREATE TABLE whole (LIKE t) PARTITION BY LIST (key);
	ALTER TABLE whole ATTACH PARTITION t FOR VALUES IN (0, 1);
}

session one
setup { SET enable_seqscan = off; }
step read1 { BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT look(0, 2500); }
step begin1 { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step look1 { SELECT look(0, 2500); }
step parent1 { SELECT look(0, 2500, 'whole'); }
step all1 { SELECT count(*) FROM t WHERE r && '(,)'; }
step insert1 { INSERT INTO t VALUES (1753, 0, '[17550,17551)'); }
step enter1 { UPDATE t SET key = 0 WHERE id = 1753; }
step leave1 { UPDATE t SET r = 'empty' WHERE id = 1752; }
step hot1 { UPDATE t SET note = 1 WHERE id = 1752; }
step delete1 { DELETE FROM t WHERE id = 1752; }
step other_key1 { INSERT INTO t VALUES (1753, 1, '[17550,17551)'); }
step own_time1 { INSERT INTO t VALUES (1753, 0, '[2550,2551)'); }
step delete_far1 { DELETE FROM t WHERE id = 900; }
step choose1 { INSERT INTO choice VALUES (NULL); }
step commit1 { COMMIT; }

session two
setup { SET enable_seqscan = off; }
step read2 { BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT look(0, 17500); }
step begin2 { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step look2 { SELECT look(0, 17500); }
step parent2 { SELECT look(0, 17500, 'whole'); }
step all2 { SELECT count(*) FROM t WHERE r && '(,)'; }
step insert2 { INSERT INTO t VALUES (253, 0, '[2550,2551)'); }
step enter2 { UPDATE t SET key = 0 WHERE id = 253; }
step leave2 { UPDATE t SET r = 'empty' WHERE id = 252; }
step hot2 { UPDATE t SET note = 1 WHERE id = 252; }
step delete2 { DELETE FROM t WHERE id = 252; }
step other_key2 { INSERT INTO t VALUES (253, 1, '[2550,2551)'); }
step own_time2 { INSERT INTO t VALUES (253, 0, '[17550,17551)'); }
step delete_far2 { DELETE FROM t WHERE id = 1300; }
step snapshot2 { SELECT count(*) FROM choice; }
step commit2 { COMMIT; }

# The write must notice the read.
permutation ceb vacuum index read1 read2 insert1 insert2 commit1 commit2
permutation tide vacuum index read1 read2 enter1 enter2 commit1 commit2
permutation ceb vacuum index read1 read2 leave1 leave2 commit1 commit2
permutation tide vacuum index read1 read2 delete1 delete2 commit1 commit2
permutation ceb vacuum index read1 read2 hot1 hot2 commit1 commit2
permutation tide vacuum bitmap read1 read2 insert1 insert2 commit1 commit2
permutation ceb vacuum bitmap read1 read2 enter1 enter2 commit1 commit2
permutation tide vacuum bitmap read1 read2 leave1 leave2 commit1 commit2
permutation ceb vacuum bitmap read1 read2 delete1 delete2 commit1 commit2
permutation tide vacuum bitmap read1 read2 hot1 hot2 commit1 commit2
permutation ceb vacuum only read1 read2 insert1 insert2 commit1 commit2
permutation tide vacuum only read1 read2 enter1 enter2 commit1 commit2
permutation ceb vacuum only read1 read2 leave1 leave2 commit1 commit2
permutation tide vacuum only read1 read2 delete1 delete2 commit1 commit2
permutation ceb vacuum count read1 read2 insert1 insert2 commit1 commit2
permutation tide vacuum count read1 read2 enter1 enter2 commit1 commit2
permutation ceb vacuum count read1 read2 leave1 leave2 commit1 commit2
permutation tide vacuum count read1 read2 delete1 delete2 commit1 commit2

# The read must notice the write.
permutation ceb vacuum index begin1 begin2 insert1 insert2 look1 look2 commit1 commit2
permutation tide vacuum index begin1 begin2 delete1 delete2 look1 look2 commit1 commit2
permutation tide vacuum bitmap begin1 begin2 insert1 insert2 look1 look2 commit1 commit2
permutation ceb vacuum bitmap begin1 begin2 delete1 delete2 look1 look2 commit1 commit2
permutation ceb vacuum only begin1 begin2 insert1 insert2 look1 look2 commit1 commit2
permutation tide vacuum only begin1 begin2 delete1 delete2 look1 look2 commit1 commit2
permutation tide vacuum count begin1 begin2 insert1 insert2 look1 look2 commit1 commit2
permutation ceb vacuum count begin1 begin2 delete1 delete2 look1 look2 commit1 commit2

# A count that adds up summaries, and one through a partitioned table
permutation grow ceb vacuum count begin1 begin2 all1 all2 delete1 delete2 commit1 commit2
permutation grow tide vacuum count begin1 begin2 all1 all2 delete1 delete2 commit1 commit2
permutation partition ceb vacuum count begin1 begin2 parent1 parent2 insert1 insert2 commit1 commit2

# The locks of a committed reader outlive a REINDEX.
permutation tide vacuum index begin2 snapshot2 read1 choose1 commit1 reindex insert2 commit2

# Both commit.
permutation tide vacuum index read1 read2 other_key1 other_key2 commit1 commit2
permutation ceb vacuum index read1 read2 own_time1 own_time2 commit1 commit2
permutation tide vacuum index read1 read2 delete_far1 delete_far2 commit1 commit2
permutation ceb vacuum bitmap read1 read2 other_key1 other_key2 commit1 commit2
permutation tide vacuum bitmap read1 read2 own_time1 own_time2 commit1 commit2
permutation ceb vacuum bitmap read1 read2 delete_far1 delete_far2 commit1 commit2
permutation tide vacuum only read1 read2 other_key1 other_key2 commit1 commit2
permutation ceb vacuum only read1 read2 own_time1 own_time2 commit1 commit2
permutation tide vacuum only read1 read2 delete_far1 delete_far2 commit1 commit2
permutation ceb vacuum count read1 read2 other_key1 other_key2 commit1 commit2
permutation tide vacuum count read1 read2 own_time1 own_time2 commit1 commit2
permutation ceb vacuum count read1 read2 delete_far1 delete_far2 commit1 commit2
