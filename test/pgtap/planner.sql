-- Which plan the planner chooses when nothing is forced, and on what estimates.
\ir lib/setup.sql

-- Durations are cut to a hundredth, so that a stab is selective.
CREATE TABLE t AS
SELECT id, id % 5000 AS entity, tstzrange(upper(r) - (upper(r) - lower(r)) / 100, upper(r)) AS r, repeat('x', 40) AS note
FROM trips(1, 100000);
CREATE INDEX t_idx ON t USING :method (r);
CREATE TABLE moments AS SELECT trip_time(n * 5000) AS at FROM generate_series(1, 19) AS n;
VACUUM ANALYZE t, moments;

CREATE FUNCTION chooses(query text, pattern text, description text) RETURNS text LANGUAGE sql
	RETURN matches(explained(query), pattern, description);

SELECT chooses('SELECT * FROM t WHERE ' || sql, 't_idx', 'the index for ' || sql)
FROM unnest(ARRAY['r @> trip_time(50000)', 'r && tstzrange(trip_time(50000), trip_time(51000))',
				  'r <@ tstzrange(trip_time(50000), trip_time(51000))', 'r >> tstzrange(NULL, trip_time(99000))',
				  'r IS NULL', 'upper(r) < trip_time(1000)']) AS sql;
SELECT chooses('SELECT * FROM t WHERE ' || sql, 'Seq Scan', 'a sequential scan for ' || sql)
FROM unnest(ARRAY['r && tstzrange(trip_time(100), NULL)', 'r IS NOT NULL', $$r #> interval '0'$$,
				  'upper(r) > trip_time(100)']) AS sql;
SELECT chooses('SELECT r FROM t WHERE r @> trip_time(50000)', 'Index Only Scan', 'an index-only scan for the range alone');
SELECT chooses('SELECT count(*) FROM t WHERE r && tstzrange(trip_time(100), NULL)', 'TideCount',
			   'TideCount for a wide count');
SELECT chooses('SELECT count(*) FROM t WHERE r @> trip_time(50000)', 'TideCount', 'and for a narrow one');
SELECT chooses('SELECT at, (SELECT count(*) FROM t WHERE r @> at) FROM moments', 'TideCount', 'and for a timeline');
SELECT chooses('SELECT * FROM moments JOIN t ON r @> at', 'Nested Loop.*t_idx', 'the index inside a join');

CREATE FUNCTION estimate_error(query text) RETURNS numeric LANGUAGE sql
	RETURN exp(abs(ln(measured(query, 'Plan Rows') / measured(query, 'Actual Rows'))));
SELECT cmp_ok(estimate_error('SELECT * FROM t WHERE ' || sql), '<', 3::numeric, 'rows within a factor of 3 for ' || sql)
FROM unnest(ARRAY[$$r #> interval '30 s'$$, $$r #<= interval '2 s'$$, $$interval '30 s' #< r$$,
				  $$r #< interval '1 day'$$]) AS sql;

PREPARE stab(timestamptz) AS SELECT sum(id) FROM t WHERE r @> $1;
DO $$ BEGIN FOR n IN 1..10 LOOP EXECUTE format('EXECUTE stab(%L)', trip_time(n * 9000)); END LOOP; END $$;
SELECT cmp_ok(generic_plans, '>', 0::bigint, 'a prepared stab settles on its generic plan')
FROM pg_prepared_statements WHERE name = 'stab';

BEGIN;
DECLARE counted NO SCROLL CURSOR FOR SELECT count(*) FROM t WHERE r @> trip_time(50000);
MOVE counted;
SELECT (error_of('DELETE FROM t WHERE CURRENT OF counted')).state \gset
COMMIT;
SELECT is(:'state', '24000'::text, 'a count is no row for WHERE CURRENT OF');

CREATE INDEX t_btree ON t (id);
SELECT chooses('SELECT * FROM t WHERE id = 5 AND r && tstzrange(NULL, trip_time(20000))', '^Index Scan using t_btree',
			   'a more selective btree wins');
SELECT chooses('SELECT * FROM t WHERE id > 5 AND r @> trip_time(20000)', 't_idx', 'a less selective one loses');

CREATE INDEX t_keyed ON t USING :method (entity, r);
SELECT chooses('SELECT * FROM t WHERE ' || sql, 't_keyed', 'the keyed index for ' || sql)
FROM unnest(ARRAY['entity = 7', 'entity IN (7, 8)', 'entity = 7 AND r @> trip_time(5000)']) AS sql;
SELECT chooses('SELECT * FROM t WHERE r @> trip_time(50000)', 't_idx', 'the plain index where there is no key');
DROP INDEX t_idx, t_keyed;

CREATE TABLE pairs AS SELECT n AS t0, n + 5 AS t1 FROM generate_series(1, 9000) AS n;
CREATE INDEX ON pairs USING :method (int4range(t0, t1)) WHERE t0 <= t1;
ANALYZE pairs;
SELECT matches(plan_of('SELECT * FROM pairs WHERE t0 <= t1 AND t0 < 9', 'index'),
			   'Index Cond: [^\n]*tide_where[^\n]*\s+Filter: \(t0 < 9\)', 'a derived condition is no filter');
SELECT matches(plan_of('SELECT * FROM pairs WHERE t0 <= t1 AND t0 > (SELECT 9) AND t1 > (SELECT 9)', 'bitmap'),
			   'Bitmap Index Scan', 'two unknown bounds on one side can use the index');
CREATE FUNCTION explain_json(query text, OUT plan jsonb) LANGUAGE plpgsql
	AS $$ BEGIN EXECUTE 'EXPLAIN (FORMAT JSON, BUFFERS) ' || query INTO plan; END $$;
CREATE FUNCTION entries_expected(condition text) RETURNS jsonb LANGUAGE sql SET enable_seqscan = off SET enable_indexscan = off
	RETURN jsonb_path_query_first(explain_json('SELECT * FROM pairs WHERE t0 <= t1 AND ' || condition),
								  '$.** ? (@."Node Type" == "Bitmap Index Scan")."Plan Rows"');
SELECT is(entries_expected('t0 > (SELECT 9) AND t1 > (SELECT 9)'), entries_expected('t0 > (SELECT 9)'),
		  'but narrow its scan no more than one');

CREATE INDEX pairs_keyed ON pairs USING :method ((t0 % 10), int4range(t0, t1));
SELECT is(entries_expected('t0 % 10 = ANY (ARRAY[(SELECT 9)]) AND t0 % 10 = (SELECT 9)'), entries_expected('t0 % 10 = (SELECT 9)'),
		  'nor do two unknown values of a key');
DROP INDEX pairs_keyed;

SELECT 'SELECT * FROM pairs WHERE t0 <= t1 AND '
	   || string_agg(format('int4range(t0, t1) && ANY (ARRAY[%s])',
							array_to_string(array_fill(format('int4range(pg_backend_pid(), NULL) - int4range(0, %s)', n), '{8}'), ', ')),
					 ' AND ') AS arrays
FROM generate_series(1, 4) AS n \gset
SELECT cmp_ok((explain_json(:'arrays') #>> '{0, Planning, Shared Hit Blocks}')::int, '<', 1000,
			  'planning does not try every combination of the elements of arrays');

CREATE TABLE fresh (r int4range);
SELECT measured($$SELECT * FROM fresh WHERE r && '[1, 9)'$$, 'Plan Rows') AS assumed \gset
CREATE INDEX ON fresh USING :method (r);
SELECT is(measured($$SELECT * FROM fresh WHERE r && '[1, 9)'$$, 'Plan Rows'), :assumed::numeric,
		  'a new table is still expected to fill up');

-- A concurrent build that fails leaves an invalid index.
\set failing 'CREATE INDEX CONCURRENTLY t_invalid ON t USING ' :method ' (r) WHERE 1 / (id - 900) < 9 OR id > 0'
\set outcome `psql -X -c :'failing' tide_pgtap 2>&1`
SELECT is(indisvalid, false, 'the build failed') FROM pg_index WHERE indexrelid = 't_invalid'::regclass;
SELECT doesnt_match(plan_of(format('SELECT %s FROM t WHERE id > 0 AND %s', target, sql), scan), 't_invalid|TideCount',
					'an invalid index is not used for ' || sql)
FROM (VALUES ('count', 'count(*)', 'r @> trip_time(5)'), ('index', '*', 'upper(r) < trip_time(5)'),
			 ('index', '*', $$r #> interval '1 min'$$)) AS s (scan, target, sql);
SELECT refused($$SELECT tide_verify('t_invalid')$$, '55000', 'nor is it verified');

-- Relations with no rows, no storage or no index to ask.

CREATE TABLE parent (LIKE t) PARTITION BY RANGE (id);
CREATE INDEX ON parent USING :method (r);
\set mixed 'SELECT count(*) FROM parent WHERE r #> interval \'1 s\' AND r @> trip_time(50) AND upper(r) < now() + interval \'999 years\''
SELECT is((:mixed), 0::bigint, 'a partitioned table with no partitions');
CREATE TABLE vacant PARTITION OF parent DEFAULT;
SELECT is((:mixed), 0::bigint, 'and with an empty one');
SELECT is(count(*), 2::bigint, 'a duration condition on something that is no table')
FROM generate_series(1, 5) AS n WHERE int4range(0, n) #> 3;

-- Ordered scans: where they must win, and where they must lose.

RESET ALL;
CREATE TABLE versions AS SELECT id, id % 100 AS k, r FROM trips(1, 30000);
CREATE INDEX ON versions (id);
CREATE INDEX ON versions USING tide (r);
CREATE TABLE keyed_versions AS TABLE versions;
CREATE INDEX ON keyed_versions USING tide (k, r);
CREATE TABLE mixed_versions AS TABLE versions ORDER BY hashint8(id);
CREATE INDEX ON mixed_versions USING tide (r);
VACUUM ANALYZE versions, keyed_versions, mixed_versions;

SELECT matches(explained('SELECT * FROM versions WHERE k = 7 ORDER BY upper(r) LIMIT 5'), 'tide_order',
			   'an ordered scan with a filter beats reading all of the table');
SELECT doesnt_match(explained('SELECT * FROM mixed_versions WHERE k = 7 ORDER BY upper(r) LIMIT 5'), 'tide_order',
					'unless it could lose much to that, in a table of another order');
SELECT doesnt_match(explained('SELECT * FROM versions WHERE id BETWEEN 20000 AND 21000 ORDER BY upper(r) LIMIT 5'),
					'tide_order', 'but not an index that answers the filter');
SELECT doesnt_match(explained('SELECT * FROM mixed_versions ORDER BY upper(r)'), 'tide_order',
					'nor a sort of a whole table that is stored in another order');
SELECT matches(explained('SELECT * FROM versions ORDER BY upper(r)'), 'tide_order', 'though it does if that is in order');

PREPARE as_of(integer, timestamptz) AS
SELECT * FROM keyed_versions WHERE k = $1 AND lower(r) <= $2 ORDER BY lower(r) DESC LIMIT 1;
SELECT is(count(*) FILTER (WHERE explained(format('EXECUTE as_of(%s, %L)', n, trip_time(n * 2900))) ~ 'tide_order'),
		  10::bigint, 'the latest version of a key comes from an ordered scan')
FROM generate_series(1, 10) AS n;
SELECT is(generic_plans, 5::bigint, 'whose generic plan is kept') FROM pg_prepared_statements WHERE name = 'as_of';

SELECT finish();
