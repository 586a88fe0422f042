-- The ways in which the executor drives a scan.
\ir lib/setup.sql

CREATE TABLE t AS SELECT id, CASE WHEN id % 100 > 0 THEN r END AS r FROM trips(1, 20000);
CREATE INDEX t_idx ON t USING :method (r) WITH (node_capacity = 50);
CREATE TABLE moments AS
SELECT n, CASE WHEN n % 4 > 0 THEN trip_time(n * 1000) END AS at FROM generate_series(1, 24) AS n;
VACUUM ANALYZE t, moments;

SELECT agrees('SELECT r FROM t', 'only', 'no scan keys');
SELECT all_agree('FROM t WHERE r @> (SELECT at FROM moments WHERE n = 4)', 'an argument that is NULL at run time');
SELECT all_agree('FROM t WHERE r << tstzrange(trip_time(100), NULL) AND r >> tstzrange(NULL, trip_time(200))',
				 'contradictory keys');
SELECT all_agree($$FROM t WHERE r #> interval '1 hour' AND r #< interval '1 hour'$$, 'contradictory durations');
SELECT agrees(format('SELECT id FROM t WHERE r %s', sql), 'bitmap', sql)
FROM unnest(ARRAY['@> ANY (ARRAY[trip_time(19000), NULL, trip_time(19001)])',
				  '&& ANY (ARRAY[tstzrange(trip_time(1), trip_time(9)), ''empty''])',
				  '= ANY (ARRAY(SELECT r FROM t WHERE id < 200))', '= ANY (ARRAY(SELECT r FROM t WHERE id < 0))',
				  $$@> trip_time(19000) OR r #> interval '1 hour'$$]) AS sql;
SELECT agrees('SELECT n, id FROM moments LEFT JOIN t ON r @> at AND id % 10 = 1', scan, format('a join (%s)', scan))
FROM unnest('{index, bitmap}'::text[]) AS scan;
SELECT agrees('SELECT n, EXISTS (SELECT FROM t WHERE r @> at) FROM moments', 'index', 'rescans of an unfinished scan');

SET work_mem = '64kB';
CREATE TABLE wide WITH (fillfactor = 10) AS TABLE t;
CREATE INDEX ON wide USING :method (r);
\set most 'SELECT id FROM wide WHERE r && tstzrange(trip_time(2000), trip_time(18000))'
SELECT cmp_ok(measured(:'most', 'Lossy Heap Blocks', 'bitmap'), '>', 0::numeric, 'a small work_mem makes a bitmap lossy');
SELECT agrees(:'most', 'bitmap', 'a lossy bitmap is rechecked');
SELECT agrees('SELECT id FROM wide WHERE upper(r) < trip_time(18000)', 'bitmap', 'so is one for another spelling');
RESET work_mem;

-- Cursors

CREATE FUNCTION drain(c refcursor) RETURNS bigint[] LANGUAGE plpgsql AS $$
DECLARE
	ids bigint[] := '{}';
	id bigint;
BEGIN
	LOOP
		FETCH c INTO id;
		EXIT WHEN NOT FOUND;
		ids := ids || id;
	END LOOP;
	RETURN ARRAY(SELECT unnest(ids) ORDER BY 1);
END
$$;

\set window 'FROM t WHERE r && tstzrange(trip_time(17000), NULL)'
BEGIN;
CALL force('seq');
SELECT array_agg(id ORDER BY id) AS truth :window \gset
SELECT matches(plan_of('SELECT id ' || :'window', 'index'), 't_idx', 'the cursors use the index');
CALL force('index');
DECLARE scrolling SCROLL CURSOR FOR SELECT id :window;
MOVE 1500 FROM scrolling;
MOVE BACKWARD 700 FROM scrolling;
MOVE ABSOLUTE 0 FROM scrolling;
SELECT is(drain('scrolling'), :'truth', 'a cursor scrolls');
DECLARE interrupted CURSOR FOR SELECT id :window;
FETCH interrupted \gset first_
INSERT INTO t SELECT -id, r FROM t WHERE id > 16000;
SELECT is(drain('interrupted'), array_remove(:'truth'::bigint[], :first_id), 'a cursor outlives splits under it');
CALL force('index');
UPDATE t SET r = tstzrange(lower(r), upper(r) + interval '1 hour'), id = id + 100000
WHERE r && tstzrange(trip_time(17000), NULL) AND id > 0;
SELECT is(array_agg(id - 100000 ORDER BY id), :'truth', 'an UPDATE that moves rows ahead of its scan meets each once')
FROM t WHERE id > 100000;
COMMIT;
SELECT verifies('t_idx', 'the index verifies');

-- Rescans

CREATE TABLE small AS SELECT n AS id, int4range(n, n + 2) AS r FROM generate_series(1, 300) AS n;
CREATE INDEX ON small USING :method (r);
VACUUM ANALYZE small;

CREATE FUNCTION memory() RETURNS numeric LANGUAGE sql
	RETURN (SELECT sum(total_bytes) FROM pg_backend_memory_contexts);

-- How much memory a query gains between its 1000th rescan and its last.
CREATE FUNCTION growth(subquery text, scan text, rescans int) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
	query text := format('SELECT max(m) - min(m), sum(found)
						  FROM (SELECT CASE WHEN n IN (1000, %1$s) THEN memory() END AS m, (%2$s) AS found
								FROM (SELECT generate_series(1, %1$s) AS n) AS g OFFSET 0) AS s', rescans, subquery);
	bytes numeric;
BEGIN
	ASSERT strpos(plan_of(query, scan), node_of(scan)) > 0, plan_of(query, scan);
	CALL force(scan);
	EXECUTE query INTO bytes;
	CALL force('free');
	RETURN bytes;
END
$$;
SELECT cmp_ok(growth(format('SELECT %s FROM small WHERE %s', target, sql), scan, rescans), '<', 300000::numeric,
			  format('%s rescans use flat memory: %s (%s)', rescans, sql, scan))
FROM (VALUES ('index', 'sum(id)', 'r @> n', 1000000),
			 ('only', 'count(r)', 'r @> n % 300', 40000),
			 ('bitmap', 'sum(id)', 'r && int4multirange(int4range(n % 300, n % 300 + 1))', 40000),
			 ('index', 'sum(id)', 'upper(r) = n % 300', 40000),
			 ('count', 'count(*)', 'r && int4range(n % 300, 400)', 40000)) AS s (scan, target, sql, rescans);

-- Every scan shows in the statistics, or the index would look unused.

CREATE FUNCTION scans_counted(query text, scan text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
	before bigint := pg_stat_get_xact_numscans('small_r_idx'::regclass);
BEGIN
	ASSERT strpos(plan_of(query, scan), node_of(scan)) > 0;
	PERFORM digest_of(query, scan);
	RETURN pg_stat_get_xact_numscans('small_r_idx'::regclass) - before;
END
$$;
SELECT pg_stat_force_next_flush() AS flushed \gset
SELECT idx_scan AS scans_before FROM pg_stat_user_indexes WHERE indexrelname = 'small_r_idx' \gset
SELECT is(scans_counted(format('SELECT %s FROM small WHERE r @> 7', target), scan), 1::bigint,
		  format('one scan is counted (%s)', scan))
FROM (VALUES ('index', 'id'), ('only', 'r'), ('bitmap', 'id'), ('count', 'count(*)')) AS s (scan, target);
SELECT pg_stat_force_next_flush() AS flushed \gset
SELECT is(idx_scan - :scans_before, 4::bigint, 'and shows in pg_stat_user_indexes')
FROM pg_stat_user_indexes WHERE indexrelname = 'small_r_idx';

SELECT finish();
