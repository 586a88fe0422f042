-- When a report gets the node and when it must not, with the planner left to itself; and whose rows it sees.
\ir lib/setup.sql
SET max_parallel_workers_per_gather = 0;

CREATE TABLE clients (client integer PRIMARY KEY, region integer NOT NULL);
INSERT INTO clients SELECT n, n % 7 FROM generate_series(0, 1999) AS n;
CREATE TABLE usage AS
SELECT id, r, dice(2000)::int AS client, dice(4)::int AS kind, dice(100)::int AS units, repeat(md5(id::text), 2) AS note
FROM trips(1, 60000);
ALTER TABLE usage ADD PRIMARY KEY (id), ADD FOREIGN KEY (client) REFERENCES clients;
CREATE INDEX ON usage (client);
CREATE INDEX usage_idx ON usage USING :method (r) INCLUDE (id, client, kind, units, note);
VACUUM ANALYZE;

CREATE FUNCTION wins(description text, query text, node text DEFAULT 'TideAggregate') RETURNS text LANGUAGE sql
	RETURN matches(explained(query), node, description);
CREATE FUNCTION loses(description text, query text, node text DEFAULT 'Tide(Aggregate|Count)') RETURNS text LANGUAGE sql
	RETURN doesnt_match(explained(query), node, description);
\set wide 'r && tstzrange(trip_time(10000), trip_time(50000))'

SELECT wins('a filter on a carried column', 'SELECT sum(units) FROM usage WHERE kind = 1 AND ' || :'wide', 'TideAggregate.*Index Filter');
SELECT loses('but not beside a btree that leaves few rows', 'SELECT sum(units) FROM usage WHERE client = 7 AND ' || :'wide');
SELECT loses('or the primary key', 'SELECT kind, sum(units) FROM usage WHERE id BETWEEN 100 AND 130 GROUP BY 1');
SELECT loses('or a btree that has the greatest value', 'SELECT max(client) FROM usage');

SELECT wins('groups in a join', $$SELECT n, kind, sum(units) FROM generate_series(1, 50) AS n
	JOIN usage ON r @> trip_time(n * 1000) GROUP BY 1, 2$$);
SELECT loses('but not in one by a foreign key', $$SELECT region, kind, sum(units) FROM clients JOIN usage USING (client)
	WHERE r && tstzrange(trip_time(client), NULL) GROUP BY 1, 2$$);
SELECT loses('or by a range of the primary key', $$SELECT n, kind, sum(units) FROM (VALUES (5), (7)) AS v (n)
	JOIN usage ON r && tstzrange(trip_time(n), NULL) AND id < 20 GROUP BY 1, 2$$);

SELECT wins('distinct values', 'SELECT count(DISTINCT client) FROM usage WHERE ' || :'wide', 'TideResults');
SELECT loses('but not of a few rows that a btree finds', 'SELECT count(DISTINCT kind) FROM usage WHERE id IN (7, 8)');

SELECT wins('distinct integers for each of many moments', $$SELECT n, count(DISTINCT id) FROM generate_series(1, 1000) AS n
	JOIN usage ON lower(r) <= trip_time(n * 60) GROUP BY n$$);
CREATE TABLE scattered AS SELECT r, hashint8(id) AS id FROM usage;
CREATE INDEX ON scattered USING :method (r) INCLUDE (id);
VACUUM ANALYZE scattered;
SELECT loses('but not if they lie too far apart to share memory', $$SELECT n, count(DISTINCT id) FROM generate_series(1, 1000) AS n
	JOIN scattered ON lower(r) <= trip_time(n * 60) GROUP BY n$$);

SELECT wins('groups that fit in memory', 'SELECT client, sum(units), avg(id), max(kind) FROM usage GROUP BY 1');
SET work_mem = '64kB';
SELECT loses('but not those that would be spilled again and again', 'SELECT client, sum(units), avg(id), max(kind) FROM usage GROUP BY 1');
SELECT loses('or distinct values that would all be sorted anyway', 'SELECT count(DISTINCT lower(r)) FROM usage');
RESET work_mem;

SELECT loses('values that were left in the table', 'SELECT max(note) FROM usage');
SELECT wins('which do not hinder other columns', 'SELECT max(units), sum(units * kind) FROM usage');

SET max_parallel_workers_per_gather = 2;
SET min_parallel_index_scan_size = 0;
SELECT loses('no workers for a small table', 'SELECT kind, sum(units * client) FROM usage GROUP BY 1', 'Gather');
SET parallel_setup_cost = 20;
SELECT wins('unless they are cheap', 'SELECT kind, sum(units * client) FROM usage GROUP BY 1', 'Parallel Custom Scan');
SELECT loses('and none even then for what summaries answer', 'SELECT sum(units) FROM usage', 'Gather');
CREATE FUNCTION unsafe(n integer) RETURNS integer LANGUAGE plpgsql STABLE AS 'BEGIN RETURN n; END';
SELECT loses('or for a function that is not safe in them', 'SELECT sum(unsafe(units)) FROM usage', 'Gather');
SET max_parallel_workers_per_gather = 0;

CREATE TABLE tenants (LIKE usage) PARTITION BY LIST (kind);
SELECT format('CREATE TABLE tenant_%s PARTITION OF tenants FOR VALUES IN (%1$s)', n) FROM generate_series(0, 3) AS n \gexec
INSERT INTO tenants SELECT * FROM usage WHERE id <= 20000;
CREATE INDEX ON tenants USING :method (r) INCLUDE (kind, units);
VACUUM ANALYZE tenants;
SELECT wins('one node for all partitions', 'SELECT count(DISTINCT units) FROM tenants WHERE units > (SELECT 1)', 'Partitions: 4');
SELECT loses('but not if the server would prune them as it runs', 'SELECT count(DISTINCT units) FROM tenants WHERE kind = (SELECT 1)');

-- With eight entries to a node, 64 times the rows add two levels to each of the two edges of a window.
SELECT format('CREATE TABLE rows_%s AS SELECT int4range(n, n + 3) AS r, n %% 100 * 0.25 AS fee FROM generate_series(1, %1$s) AS n', n),
	   format('CREATE INDEX ON rows_%s USING %I (r) INCLUDE (fee) WITH (node_capacity = 8)', n, method()),
	   format('VACUUM ANALYZE rows_%s', n)
FROM unnest('{500, 32000}'::int[]) AS n \gexec
SELECT cmp_ok(pages_of('SELECT sum(fee), avg(fee), max(fee) FROM rows_32000 WHERE r && int4range(3333, 29999)'), '<=',
			  3 * pages_of('SELECT sum(fee), avg(fee), max(fee) FROM rows_500 WHERE r && int4range(55, 444)', 'count'),
			  'the pages of a sum grow with the logarithm of the table');

-- Rights

SET client_min_messages = error;
DROP ROLE IF EXISTS tide_analyst;
CREATE ROLE tide_analyst;
GRANT SELECT (r, kind, units) ON usage TO tide_analyst;
CREATE FUNCTION seen(kind integer) RETURNS boolean LANGUAGE plpgsql IMMUTABLE COST 0.001 AS $$
BEGIN
	ASSERT kind <> 3, 'a hidden row has leaked';
	RETURN true;
END
$$;
SELECT sum(units) AS visible_units, count(DISTINCT kind) AS visible_kinds FROM usage WHERE kind <> 3 AND client % 2 = 0 \gset

SET ROLE tide_analyst;
SELECT wins('a reader of some columns has the node', 'SELECT kind, sum(units) FROM usage GROUP BY 1');
SELECT throws_ok(query, '42501', NULL, 'but not ' || query)
FROM unnest(ARRAY['SELECT sum(client) FROM usage', 'SELECT count(*) FROM usage GROUP BY client', 'SELECT count(DISTINCT client) FROM usage',
				  'SELECT sum(units) FILTER (WHERE client = 1) FROM usage']) AS query;
RESET ROLE;

ALTER TABLE usage ENABLE ROW LEVEL SECURITY;
CREATE POLICY some_rows ON usage USING (client % 2 = 0 AND abs(kind) <> 3);
SET ROLE tide_analyst;
\set hidden 'SELECT sum(units + 0 / (kind - 3)), count(DISTINCT kind) FILTER (WHERE seen(kind)) FROM usage WHERE seen(kind) GROUP BY seen(kind)'
SELECT wins('a policy is a filter of the node', :'hidden', 'TideAggregate.*Index Filter');
SELECT results_eq(:'hidden', format('VALUES (%s::int8, %s::int8)', :visible_units, :visible_kinds), 'and no other expression sees what it hides');
SELECT is((SELECT sum(units) FROM usage), :visible_units::int8, 'nor does a summary');
RESET ROLE;
DROP OWNED BY tide_analyst;
DROP ROLE tide_analyst;

SELECT * FROM finish();
