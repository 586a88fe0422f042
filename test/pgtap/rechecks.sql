-- A derived condition raises no error that the query would not raise without it.
\ir lib/setup.sql

DROP ROLE IF EXISTS regress_tide_app;
CREATE ROLE regress_tide_app;

-- Like agrees(), but an error fails only this test.
CREATE FUNCTION survives(query text, scan text, description text, node text DEFAULT NULL) RETURNS text
LANGUAGE plpgsql AS $$
BEGIN
	RETURN agrees(query, scan, description, node);
EXCEPTION WHEN OTHERS THEN
	RETURN fail(description) || E'\n' || diag(SQLERRM);
END
$$;

-- Domains, where the other argument is not a constant

CREATE DOMAIN period AS tstzrange;
CREATE TABLE h AS SELECT id, id % 10 AS k, r::period FROM trips(1, 500);
CREATE INDEX h_idx ON h USING :method (k, r);
ANALYZE h;

SELECT survives('SELECT a.id, b.id FROM h a JOIN h b ON a.k = b.k AND a.id < 5 AND ' || sql, 'index',
				'a join of domains: ' || sql, 'h_idx')
FROM unnest('{a.r && b.r, b.r @> upper(a.r), upper(b.r) < upper(a.r)}'::text[]) AS sql;

SET plan_cache_mode = force_generic_plan;
PREPARE by_range (bigint, period) AS SELECT id FROM h WHERE k = $1 AND r && $2;
PREPARE by_end (bigint, period) AS SELECT id FROM h WHERE k = $1 AND upper(r) < upper($2);
SELECT matches(plan_of(format('EXECUTE %s(3, NULL)', name), 'index'), 'Index Cond: .*\$2',
			   'a generic plan on a domain uses the index: ' || name)
FROM unnest('{by_range, by_end}'::text[]) AS name;
SELECT is(digest_of(format('EXECUTE %s(3, tstzrange(trip_time(100), trip_time(200)))', name), 'index'),
		  digest_of('SELECT id FROM h WHERE k = 3 AND ' || sql, 'seq'), 'and finds the right rows: ' || name)
FROM (VALUES ('by_range', 'r && tstzrange(trip_time(100), trip_time(200))'),
			 ('by_end', 'upper(r) < trip_time(200)')) AS s (name, sql);
RESET plan_cache_mode;

-- Lossy bitmaps.  Every block holds rows on which the index's expression fails.

CREATE TABLE p (id int, tenant int, t0 int8, t1 int8, v text) WITH (fillfactor = 10);
INSERT INTO p
SELECT n, 1 + bad::int, n, CASE WHEN bad THEN n - 1 ELSE n + 10 END, CASE WHEN bad THEN 'secret' ELSE '999999' END
FROM generate_series(1, 24000) AS n, LATERAL (SELECT n % 5 = 0) AS s (bad);
CREATE INDEX p_ordered ON p USING :method (int8range(t0, t1)) WHERE t0 <= t1;
VACUUM ANALYZE p;
SET work_mem = '64kB';

\set ordered 'SELECT id FROM p WHERE t0 <= t1 AND t0 > 100'
SELECT survives(:'ordered', 'bitmap', 'a recheck stays within the predicate');
SELECT survives(:'ordered' || ' AND (t1 IS NULL OR t1 < 23000)', 'bitmap', 'with an OR too');
SELECT survives('SELECT id FROM p WHERE t0 <= t1 AND ' || sql, 'bitmap', 'and where the query has the expression: ' || sql, 'p_ordered')
FROM unnest(ARRAY[$$int8range(t0, t1) && '[100,)'$$, $$(int8range(t0, t1) << '[9000,)' OR int8range(t0, t1) >> '(,9100)')$$]) AS sql;
SELECT cmp_ok(measured(:'ordered', 'Lossy Heap Blocks', 'bitmap'), '>', 0::numeric, 'the bitmap is lossy');

-- Row security.  The cast would quote a hidden value in its message.

DROP INDEX p_ordered;
CREATE INDEX p_cast ON p USING :method (int8range(t0, v::int8)) WHERE t0 <= t1;
GRANT SELECT ON p TO regress_tide_app;
ALTER TABLE p ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON p USING (tenant = 1);
SET ROLE regress_tide_app;
SELECT survives(:'ordered', scan, 'no error shows a hidden value: ' || scan, 'p_cast')
FROM unnest('{bitmap, index}'::text[]) AS scan;
RESET ROLE;
RESET work_mem;
DROP TABLE p, h;

-- EXECUTE on functions that the query does not name

CREATE TABLE t AS SELECT id, lower(r) AS t0, upper(r) AS t1 FROM trips(1, 5000);
GRANT SELECT ON t TO regress_tide_app;
\set recent 'SELECT id FROM t WHERE t1 IS NULL OR t1 > trip_time(4990)'
\set index 'CREATE INDEX t_idx ON t USING ' :method ' (tstzrange(t0, t1))'

-- Tests that the role gets the right rows, with or without an index condition.
CREATE FUNCTION as_app(query text, derived boolean, description text) RETURNS SETOF text LANGUAGE sql
SET role = regress_tide_app AS $$
	SELECT is(plan_of(query, 'index') ~ 'tide_where', derived, description)
	UNION ALL
	SELECT survives(query, 'index', description || ', and the query runs', 'Scan')
$$;

ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC;
DROP EXTENSION tide CASCADE;
CREATE EXTENSION tide VERSION '1.0';
:index;
ANALYZE t;
SELECT as_app(:'recent', false, 'the 1.0 catalog grants nothing, so the condition is left alone');
SELECT agrees(:'recent', 'index', 'but not for a role that has the right', 'tide_where');
ALTER EXTENSION tide UPDATE;
SELECT as_app(:'recent', true, 'the update grants what is needed');

DROP EXTENSION tide CASCADE;
CREATE EXTENSION tide;
:index;
SELECT as_app(:'recent', true, 'so does a new installation');

PREPARE recent AS :recent;
SELECT $$SELECT as_app('EXECUTE recent', true, 'a cached plan has the condition')$$,
	   format('REVOKE EXECUTE ON FUNCTION %I FROM PUBLIC', name),
	   format($$SELECT as_app('EXECUTE recent', false, 'and loses it with the right to %s')$$, name),
	   format('GRANT EXECUTE ON FUNCTION %I TO PUBLIC', name),
	   'DISCARD PLANS'
FROM unnest('{tide_where, tide_either, tide_satisfies}'::text[]) AS name \gexec

REVOKE EXECUTE ON FUNCTION tide_where FROM PUBLIC;
SELECT matches(plan_of('EXECUTE recent', 'index'), 'tide_where', 'a superuser caches a plan with the condition');
SELECT as_app('EXECUTE recent', false, 'which is not used for another role');
GRANT EXECUTE ON FUNCTION tide_where TO PUBLIC;

DROP INDEX t_idx;
CREATE FUNCTION private(t timestamptz) RETURNS timestamptz LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN t; END';
CREATE INDEX t_idx ON t USING :method (tstzrange(private(t0), t1));
SELECT as_app(:'recent', false, 'a forbidden function in the index''s expression leaves the condition alone');
GRANT EXECUTE ON FUNCTION private TO regress_tide_app;
SELECT as_app(:'recent', true, 'until it is granted');

DROP OWNED BY regress_tide_app;
DROP ROLE regress_tide_app;
SELECT finish();
