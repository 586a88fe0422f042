-- Conditions on the indexed range reach the index ahead of a policy, and tell nothing of hidden rows.
\ir lib/setup.sql

-- Two rows in three are hidden.  Among them are extreme ranges, and values that no cast takes.
CREATE TABLE t AS
SELECT id, id % 3 AS tenant, r, int4range(id::int, id::int + 9) AS i, numrange(id, id + 9.5) AS n,
	   CASE WHEN id % 3 = 0 THEN (id + 5)::text ELSE 'secret' END AS v, repeat('x', 300) AS filler
FROM trips(1, 6000);
INSERT INTO t (id, tenant, r, i, n, v) VALUES
	(-1, 1, '[-infinity,infinity]', '[-2147483648,2147483647)', '[-Infinity,NaN]', 'secret'),
	(-2, 1, '[4714-11-24 BC,294276-12-31]', '[2147483646,)', '[1e-9000,1e300]', 'secret'),
	(-3, 1, 'empty', 'empty', 'empty', 'secret'), (-4, 1, '(,)', '(,)', '(,)', 'secret'),
	(-5, 0, '(,)', '(,)', '(,)', '1'), (-6, 0, 'empty', 'empty', 'empty', '1');
CREATE INDEX ON t USING :method (r, i);
CREATE INDEX ON t USING :method (n);
CREATE INDEX ON t USING :method (int8range(id, v::int8)) WHERE tenant = 0;
CREATE TABLE windows AS SELECT tstzrange(trip_time(n), trip_time(n + 9)) AS w FROM generate_series(1, 5000, 500) AS n;
VACUUM ANALYZE t, windows;

CREATE FUNCTION telling(r anyrange, tenant bigint DEFAULT 0) RETURNS anyrange LANGUAGE plpgsql IMMUTABLE COST 0.001 AS $$
BEGIN
	ASSERT tenant = 0 OR current_user <> 'pg_read_all_data', 'a hidden row was seen';
	RETURN r;
END
$$;
CREATE TABLE u AS SELECT id, tenant, r FROM t;
CREATE INDEX ON u USING :method (telling(r, tenant));

ALTER TABLE t ENABLE ROW LEVEL SECURITY;
ALTER TABLE u ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON t USING (tenant + 0 = 0);
CREATE POLICY own ON u USING (tenant + 0 = 0);
\set w 'tstzrange(trip_time(100), trip_time(2000))'
\set joined 'SELECT id FROM windows, t WHERE r && w'
SET work_mem = '64kB';
SET ROLE pg_read_all_data;

SELECT agrees('SELECT id FROM t WHERE ' || condition, scan, format('%s: %s', scan, condition), 'Index Cond')
FROM (SELECT format('%s %s %s', name, operator, value)
	  FROM (VALUES ('r', :'w'), ('n', 'numrange(100, 2000)')) AS c (name, value),
		   unnest('{&&, @>, <@, <<, >>, &<, &>, -|-, =}'::text[]) AS operator
	  UNION ALL VALUES
	  (:'w' || ' && r'), ('r @> trip_time(900)'), (format('r && multirange(%s)', :'w')), ($$r #> interval '1 hour'$$),
	  ('isempty(r)'), ('upper_inf(r)'), ('upper(r) < trip_time(300)'),
	  ('upper(r) < trip_time(300) OR upper_inf(r)')) AS c (condition),
	 unnest('{index, bitmap}'::text[]) AS scan;
SELECT agrees(:'joined', scan, scan || ': a join', 'Index Cond') FROM unnest('{index, bitmap}'::text[]) AS scan;
SELECT is(digest_of('SELECT count(*) FROM t WHERE r && ' || :'w', 'count'),
		  digest_of('SELECT count(*) FROM t WHERE r && ' || :'w', 'seq'), 'a count leaves out hidden rows');

-- Each of these would fail on a hidden row.
SELECT is(digest_of(query, scan), digest_of(query, 'seq'), format('%s: %s', scan, query))
FROM (VALUES
	(format('t WHERE r && %s AND telling(r, tenant) IS NOT NULL', :'w')),
	(format('t WHERE r && %s AND i && telling(i, tenant)', :'w')),
	(format('t WHERE (r && %s AND v::int > 0) OR n @> 7.0', :'w')),
	('t WHERE upper(r) < trip_time(300) OR (lower(r) > trip_time(9) AND v::int > 0)'),
	($$t WHERE upper(r) - lower(r) > '1 hour' AND id > 0 OR lower(r) + interval '290000 years' IS NULL$$),
	('t WHERE tenant = 0 AND id > 0 AND int8range(id, v::int8) && int8range(1, 6000)'),
	('t, windows WHERE r && w AND telling(r, tenant) && w'),
	('u WHERE telling(r, tenant) && ' || :'w'),
	('u WHERE upper(telling(r, tenant)) < trip_time(300)')) AS c (rest),
	 concat('SELECT id FROM ', rest) AS query, unnest('{index, bitmap}'::text[]) AS scan;
SELECT doesnt_match(plan_of('SELECT id FROM ' || rest, 'bitmap'), 'Index Cond', 'held back: ' || rest)
FROM (VALUES ('u WHERE telling(r, tenant) && ' || :'w'), ('t WHERE i && int4range(1, 9)'),
			 ($$t WHERE upper(r) - lower(r) > '1 hour'$$),
			 ('t WHERE tenant = 0 AND int8range(id, v::int8) && int8range(1, 9)')) AS c (rest);
SELECT cmp_ok(measured('SELECT id FROM t WHERE n && numrange(0, 6000)', 'Rows Removed by Filter', 'bitmap'), '>', 0::numeric,
			  'the scans do meet hidden rows');

-- A join's condition counts once in the estimate of a probe, as it does for the owner.
CREATE FUNCTION pg_temp.probe_rows(query text) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
	plan jsonb;
BEGIN
	CALL force('index');
	EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
	CALL force('free');
	RETURN jsonb_path_query_first(plan, 'strict $.** ? (exists (@."Index Cond"))."Plan Rows"');
END
$$;
RESET ROLE;
ALTER POLICY own ON t USING (id IS NOT NULL);
SELECT pg_temp.probe_rows(:'joined') AS expected \gset
SET ROLE pg_read_all_data;
SELECT is(pg_temp.probe_rows(:'joined'), :expected::numeric, 'a policy that hides nothing changes no estimate');
RESET ROLE;

SELECT finish();
