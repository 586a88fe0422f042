-- When the planner uses INCLUDE columns, and when it must not.
\ir lib/setup.sql

CREATE TABLE usage AS
SELECT id, r, dice(2000)::int AS client, pick('{card, cash, credit, free}'::text[]) AS kind,
	   (dice(5000) / 100.0)::numeric(10, 2) AS amount, CASE WHEN id % 500 <> 0 THEN repeat(md5(id::text), 2) END AS note,
	   (id % 20)::text AS site, id % 300 AS team
FROM trips(1, 30000) ORDER BY random();
ALTER TABLE usage ADD PRIMARY KEY (id);
CREATE INDEX carrying ON usage USING :method (r) INCLUDE (client, team, kind, amount, note);
VACUUM ANALYZE usage;

SELECT format('r && %L', tstzrange(trip_time(15000), trip_time(18000))) AS during \gset

CREATE FUNCTION chooses(query text, node text, description text) RETURNS text LANGUAGE sql
	RETURN agrees(query, 'free', description, node);

SELECT chooses('SELECT kind, amount FROM usage WHERE ' || :'during', 'Index Only Scan using carrying',
			   'carried columns are read from the index');
SELECT doesnt_match(plan_of('SELECT note FROM usage WHERE ' || :'during'), 'Index Only',
					'unless their values are too long to be there');
SELECT chooses('SELECT id FROM usage WHERE client = 7 AND ' || :'during', 'tide_test', 'a test saves visits to the table');
SELECT cmp_ok(pages_of('SELECT id FROM usage WHERE client = 7 AND ' || :'during'), '<',
			  pages_of('SELECT id FROM usage WHERE ' || :'during') / 4, 'and so pages');
SELECT chooses('SELECT id FROM usage WHERE client = 7', 'tide_test', 'a test alone can beat a sequential scan');
SELECT chooses('SELECT id FROM usage WHERE note IS NULL', 'tide_test', 'also one for NULL among long values');
SELECT chooses('SELECT id FROM usage WHERE client <> 7', 'Seq Scan', 'but not if most rows pass');
SELECT chooses($$SELECT id FROM usage WHERE note = 'x'$$, 'Seq Scan', 'or cannot be told from those that do');
SELECT chooses('SELECT client FROM usage WHERE client < 30 LIMIT 1', 'Seq Scan', 'or if an early one will do');
SELECT chooses('SELECT kind FROM usage WHERE id = 5 AND client > 7 AND ' || :'during', 'usage_pkey',
			   'a unique key beats any test');

CREATE INDEX by_client ON usage (client);
CREATE INDEX by_amount ON usage (amount);
SELECT chooses('SELECT id FROM usage WHERE client = 7', 'by_client', 'a btree on the column beats a test');
SELECT chooses('SELECT id FROM usage WHERE amount > 49.97', 'by_amount', 'for a narrow inequality too');
SELECT chooses($$SELECT amount FROM usage WHERE client = 7 AND upper(r) > '2024-01-01'$$, 'by_client',
			   'and beside a wide window');
CREATE INDEX by_team ON usage (team);
SELECT chooses($$SELECT amount FROM usage WHERE team = 7 AND upper(r) > '2024-01-01'$$, 'by_team',
			   'even if it has a hundred rows to fetch');
PREPARE billed (int, tstzrange) AS SELECT amount FROM usage WHERE team = $1 AND r && $2;
SET plan_cache_mode = force_generic_plan;
SELECT matches(plan_of($$EXECUTE billed (7, '(,)')$$), 'by_team', 'or the window is not known yet');
RESET plan_cache_mode;
DROP INDEX by_client, by_amount, by_team;

SELECT doesnt_match(plan_of('SELECT amount FROM generate_series(1, 500) n JOIN usage ON client = n'), 'tide_test',
					'a join does not go through the index for each row');

CREATE INDEX holding ON usage USING gist (r) INCLUDE (note);
SELECT chooses(format('SELECT note FROM usage WHERE r && %L', tstzrange(trip_time(29900), NULL)), 'using holding',
			   'GiST keeps a scan of values that it holds');
DROP INDEX holding;

-- A key's condition and its test are one condition.
CREATE FUNCTION bitmap_rows(query text) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
	plan jsonb;
BEGIN
	CALL force('bitmap');
	EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
	CALL force('free');
	RETURN plan #>> '{0, Plan, Plans, 0, Plan Rows}';
END
$$;
CREATE INDEX by_site ON usage USING :method (site, r) INCLUDE (site);
SELECT cmp_ok(bitmap_rows($$SELECT id FROM usage WHERE site = '3'$$), '>', 750::numeric,
			  'a key that is also carried is not counted twice');
DROP INDEX by_site;

-- Partitions, whose columns may be in another order
CREATE TABLE parted (r tstzrange, client int, amount numeric) PARTITION BY RANGE (client);
CREATE TABLE low PARTITION OF parted FOR VALUES FROM (0) TO (1000);
CREATE TABLE high (amount numeric, gone int, client int, r tstzrange);
ALTER TABLE high DROP gone;
ALTER TABLE parted ATTACH PARTITION high DEFAULT;
CREATE INDEX ON parted USING :method (r) INCLUDE (client, amount);
INSERT INTO parted SELECT r, client, amount FROM usage WHERE id % 4 = 0;
VACUUM ANALYZE parted;
SELECT agrees('SELECT client FROM parted WHERE amount > 40 AND ' || :'during', scan, 'partitions: ' || scan, 'tide_test')
FROM unnest('{only, index, bitmap}'::text[]) scan;

SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_index_scan_size = 0;
SET min_parallel_table_scan_size = 0;
SET enable_seqscan = off;
SET cpu_tuple_cost = 100;
SET tide.enable_count = off;
\set shared 'SELECT sum(hashtext(kind || note)) AS total FROM usage WHERE amount > 20'
SELECT matches(explained(:'shared'), 'Parallel Index Only Scan.*tide_test', 'workers share an index-only scan');
:shared \gset
RESET ALL;
SET client_min_messages = warning;
SELECT is(digest_of(format('SELECT %s::int8', :total), 'seq'), digest_of(:'shared', 'seq'), 'and find its rows');

-- Rights
DROP ROLE IF EXISTS carried_reader;
CREATE ROLE carried_reader;
GRANT SELECT (r, client, kind) ON usage TO carried_reader;
SET ROLE carried_reader;
SELECT agrees('SELECT kind FROM usage WHERE client < 100 AND ' || :'during', 'only', 'rights on some columns', 'tide_test');
SELECT throws_ok('SELECT kind FROM usage WHERE amount > 20', '42501', NULL, 'do not let another be tested');
SELECT throws_ok($$SELECT * FROM tide_column_stats('carrying')$$, '42501', NULL, 'or measured');
RESET ROLE;

REVOKE EXECUTE ON FUNCTION tide_test FROM PUBLIC;
SET ROLE carried_reader;
SELECT doesnt_match(plan_of('SELECT kind FROM usage WHERE client = 7', 'only'), 'tide_test', 'a test needs EXECUTE');
RESET ROLE;
GRANT EXECUTE ON FUNCTION tide_test TO PUBLIC;

GRANT SELECT ON usage TO carried_reader;
ALTER TABLE usage ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON usage USING (client < 100);
SET ROLE carried_reader;
SELECT agrees($$SELECT amount FROM usage WHERE kind = 'card'$$, 'only', 'a policy is tested', 'tide_test(''client <''');
SELECT agrees($$SELECT amount FROM usage WHERE kind = 'card'$$, 'only', 'so is a leakproof comparison',
			  'tide_test(''kind =''');
SELECT doesnt_match(plan_of('SELECT kind FROM usage WHERE amount > 20', 'only'), 'tide_test\(''amount',
					'but no other runs ahead of the policy');
RESET ROLE;
DROP OWNED BY carried_reader;
DROP ROLE carried_reader;

-- The catalog of release 1.1 has no function for tests.
SET client_min_messages = warning;
DROP EXTENSION tide CASCADE;
CREATE EXTENSION tide VERSION '1.1';
CREATE INDEX ON usage USING :method (r) INCLUDE (client, kind);
SELECT agrees('SELECT kind FROM usage WHERE client < 100 AND ' || :'during', 'only', 'INCLUDE works with an old catalog');
ALTER EXTENSION tide UPDATE;
SELECT agrees('SELECT kind FROM usage WHERE client < 100 AND ' || :'during', 'only', 'and has tests after the update',
			  'tide_test');

SELECT * FROM finish();
