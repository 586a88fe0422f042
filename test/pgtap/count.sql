-- TideCount is exact, and steps aside where it could not be.
\ir lib/setup.sql

CREATE TABLE t AS SELECT * FROM trips(1, 60000);
CREATE INDEX t_idx ON t USING :method (r);
VACUUM ANALYZE t;

\set wide 'r && tstzrange(trip_time(5000), trip_time(50000))'
\set counting 'SELECT count(*) FROM t WHERE ' :wide

\set first_plan `echo EXPLAIN :'counting' | psql -XAt tide_pgtap`
SELECT matches(:'first_plan'::text, 'TideCount', 'the first query of a connection is planned with it');

SELECT agrees(:'counting', 'count', 'a vacuumed table');
SELECT is(measured(:'counting', 'Heap Fetches'), 0::numeric, 'needs no heap fetch');
SELECT cmp_ok(measured(:'counting', 'Rows From Summaries'), '>', 35000::numeric, 'most rows come from summaries');
SELECT ok(measured(:'counting', 'Entries Examined') BETWEEN 1 AND 20000, 'and only the boundary is examined');

BEGIN;
INSERT INTO t SELECT * FROM trips(30001, 30200);
SELECT agrees(:'counting', 'count', 'this transaction''s rows count');
DELETE FROM t WHERE id BETWEEN 20001 AND 20100;
SELECT agrees(:'counting', 'count', 'those that it deleted do not');
ROLLBACK;
SELECT ok(measured(:'counting', 'Heap Fetches') BETWEEN 300 AND 1000, 'only rows on changed heap pages are fetched');
SELECT agrees(:'counting', 'count', 'after a rollback');
SELECT ok(measured(:'counting', 'Heap Fetches') BETWEEN 100 AND 299, 'whose rows are shed, and not fetched again');
DELETE FROM t WHERE id % 1000 = 0;
UPDATE t SET id = -id WHERE id % 1000 = 1;
SELECT agrees(:'counting', 'count', 'after scattered deletes and updates');
VACUUM (INDEX_CLEANUP OFF) t;
SELECT agrees(:'counting', 'count', 'after a VACUUM that leaves the index alone');
VACUUM (INDEX_CLEANUP ON) t;
SELECT agrees(:'counting', 'count', 'after a full one');
SELECT is(measured(:'counting', 'Heap Fetches'), 0::numeric, 'which ends the heap fetches');

BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT agrees(:'counting', 'count', 'in a serializable transaction');
COMMIT;

-- Shapes of query that it serves.

SELECT agrees(format(sql, :'wide'), 'count', sql)
FROM unnest(ARRAY[
	'SELECT count(*) + 1, ''x'', count(*) FROM t WHERE %s',
	'SELECT count(*) FROM t WHERE %s AND r #> interval ''20 min''',
	'SELECT count(*) FROM t WHERE %s LIMIT 1',
	'SELECT count(*) FROM (SELECT * FROM t) AS s WHERE %s',
	'SELECT count(*) FROM t WHERE %1$s UNION ALL SELECT count(*) FROM t WHERE %1$s AND r #< interval ''1 min''',
	'SELECT count(*) FROM t WHERE r @> (SELECT trip_time(max(id) / 2) FROM t)',
	'SELECT n, (SELECT count(*) FROM t WHERE r @> trip_time(n)) FROM generate_series(0, 70000, 7000) AS n',
	'SELECT * FROM generate_series(0, 70000, 7000) AS n, LATERAL (SELECT count(*) FROM t WHERE r @> trip_time(n)) AS c'
	]) AS sql;

-- Shapes that it may leave to others; the answer is the same either way.

SELECT is(digest_of(format(sql, :'wide'), 'count'), digest_of(format(sql, :'wide'), 'seq'), sql)
FROM unnest(ARRAY[
	'SELECT count(*) FROM t',
	'SELECT count(*) FROM t WHERE %s AND id %% 2 = 0',
	'SELECT count(*) FROM t WHERE %s OR id < 9',
	'SELECT count(*) FROM t WHERE %s AND now() IS NULL',
	'SELECT count(*) FROM t WHERE %s AND false',
	'SELECT count(*) FROM t WHERE %s AND r @> lower(r) + interval ''9 min''',
	'SELECT count(*) FROM t WHERE %s HAVING count(*) < 5',
	'SELECT count(*) FROM t WHERE %s GROUP BY id %% 3',
	'SELECT count(*) FROM t WHERE %s GROUP BY GROUPING SETS ((), ())',
	'SELECT count(*), max(id) FROM t WHERE %s',
	'SELECT count(nullif(id %% 2, 0)) FROM t WHERE %s',
	'SELECT count(DISTINCT id %% 7) FROM t WHERE %s',
	'SELECT count(*) FILTER (WHERE id > 20000) FROM t WHERE %s',
	'SELECT count(*), count(*) OVER (), generate_series(1, 2) FROM t WHERE %s',
	'SELECT count(*) FROM t TABLESAMPLE SYSTEM (30) REPEATABLE (1) WHERE %s',
	'SELECT count(*) FROM t, generate_series(1, 2) WHERE %s',
	'SELECT count(*) FROM (SELECT FROM t WHERE %s LIMIT 10) AS s',
	'SELECT count(*) FROM (SELECT FROM t WHERE r @> trip_time(59990) FOR KEY SHARE) AS s',
	'SELECT count(*) FROM (TABLE t UNION ALL TABLE t) AS s WHERE %s',
	'SELECT (SELECT count(*) FROM t WHERE %s AND n = 2) FROM generate_series(1, 3) AS n',
	'SELECT (SELECT count(o.id) FROM t WHERE %s LIMIT 1) FROM t AS o WHERE id < 5 AND id > 0'
	]) AS sql;

SET plan_cache_mode = force_generic_plan;
PREPARE stab(timestamptz) AS SELECT count(*) FROM t WHERE r @> $1;
SELECT matches(explained('EXECUTE stab(NULL)'), 'TideCount.*\$1', 'a generic plan uses it');
SELECT is(digest_of(format('EXECUTE stab(%L)', at), 'free'),
		  digest_of(format('SELECT count(*) FROM t WHERE r @> %L::timestamptz', at), 'seq'), format('EXECUTE stab(%L)', at))
FROM unnest(ARRAY[trip_time(100), NULL, trip_time(40000), 'infinity']) AS at;
REINDEX INDEX CONCURRENTLY t_idx;
SELECT is(digest_of('EXECUTE stab(trip_time(9))', 'free'), digest_of('SELECT count(*) FROM t WHERE r @> trip_time(9)', 'seq'),
		  'the plan survives its index being replaced');
RESET plan_cache_mode;

SET tide.enable_count = off;
SELECT doesnt_match(explained(:'counting'), 'TideCount', 'tide.enable_count turns it off');
RESET tide.enable_count;
SET enable_indexonlyscan = off;
SELECT doesnt_match(explained(:'counting'), 'TideCount', 'so does enable_indexonlyscan');
RESET enable_indexonlyscan;

-- Inheritance and partitions, where one child has no index.

CREATE TABLE child () INHERITS (t);
INSERT INTO child SELECT * FROM trips(10001, 10500);
SELECT is(digest_of(:'counting', 'count'), digest_of(:'counting', 'seq'), 'a child without an index is counted');
SELECT agrees('SELECT count(*) FROM ONLY t WHERE ' || :'wide', 'count', 'ONLY leaves it out');

CREATE TABLE parent (LIKE t) PARTITION BY RANGE (id);
CREATE TABLE part_1 PARTITION OF parent FOR VALUES FROM (MINVALUE) TO (20000);
CREATE TABLE part_2 PARTITION OF parent FOR VALUES FROM (20000) TO (90000);
CREATE TABLE part_3 PARTITION OF parent DEFAULT;
INSERT INTO parent SELECT * FROM t WHERE id % 3 = 0;
CREATE INDEX ON part_1 USING :method (r);
VACUUM ANALYZE parent;
\set counting 'SELECT count(*) FROM parent WHERE ' :wide
SELECT is(digest_of(:'counting', 'count'), digest_of(:'counting', 'seq'), 'so is a partition without one');
CREATE INDEX ON parent USING :method (r);
SELECT agrees(:'counting', 'free', 'a partitioned table, unforced', 'TideCount');
SELECT agrees('SELECT n, (SELECT count(*) FROM parent WHERE r @> trip_time(n)) FROM generate_series(0, 70000, 7000) AS n',
			  'count', 'a timeline over partitions');
SET enable_partitionwise_aggregate = on;
SELECT agrees(:'counting', 'free', 'with partitionwise aggregation', 'TideCount');
SELECT is(digest_of(:'counting' || ' AND id > 30000', 'count'), digest_of(:'counting' || ' AND id > 30000', 'seq'),
		  'with a condition on the partition key');

-- A serializable count asks about each row, and gets the answers in no order within a block.
CREATE TABLE backwards (r int8range, padding char(200) DEFAULT '');
INSERT INTO backwards SELECT int8range(-n, -n + 5) FROM generate_series(1, 3000) AS n;
CREATE INDEX ON backwards USING :method (r);
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT agrees($$SELECT count(*) FROM backwards WHERE r && '[-2000,-1000)'$$, 'count', 'TIDs that fall within a block');
COMMIT;

SELECT finish();
