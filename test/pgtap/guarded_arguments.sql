-- A probe computes no argument that a guard would have kept from the join's filter,
-- and an argument that needs no guard still gives a derived condition.
\ir lib/setup.sql

CREATE TABLE spans AS SELECT i AS id, i * 10 AS t0, i * 10 + i % 30 AS t1 FROM generate_series(1, 5000) AS i;
CREATE INDEX spans_idx ON spans USING :method (int4range(t0, t1));
CREATE TABLE asks AS SELECT i AS id, i * 997 AS x, i % 3 AS n FROM generate_series(1, 30) AS i;
CREATE TABLE vetted AS SELECT id, n > 0 AS ok FROM asks;
ANALYZE spans, asks, vetted;

SELECT agrees('SELECT a.id, s.id FROM asks a JOIN vetted v USING (id) LEFT JOIN spans s ON ' || sql, 'index',
			  sql, 'spans_idx')
FROM unnest(ARRAY[
	'v.ok AND 10 / a.n > 0 AND int4range(t0, t1) @> a.x + 1',
	'a.n > 0 AND t1 > a.x AND s.id * 10 < a.x / a.n']) AS sql;

-- No probe can make these tests first, so none is derived.
SET enable_seqscan = off;
SELECT lives_ok('SELECT a.id, s.id FROM asks a JOIN vetted v USING (id) LEFT JOIN spans s ON ' || sql, sql)
FROM unnest(ARRAY[
	'v.ok AND t0 < a.x / a.n AND t1 > a.x - 50',
	't1 > a.x - 50 AND a.id % 3 <> 0 AND t0 < a.x + 10 / a.n']) AS sql;
RESET enable_seqscan;

CREATE TABLE stays AS
SELECT i % 3 AS k, t0, t0 + interval '5 min' AS t1
FROM generate_series(1, 5000) AS i, LATERAL (SELECT timestamp '2020-01-01' + i * interval '1 min' AS t0) AS start;
CREATE INDEX stays_idx ON stays USING :method (k, tsrange(t0, t1));
CREATE TABLE events AS
SELECT k, t0 AS ts, t0 AT TIME ZONE 'UTC' AS tz, k + 1 AS n FROM stays ORDER BY t0 LIMIT 5;
VACUUM stays;
ANALYZE stays, events;

CREATE FUNCTION derives(query text, argument text) RETURNS boolean LANGUAGE plpgsql
SET enable_seqscan = off SET enable_hashjoin = off SET enable_mergejoin = off AS $$
DECLARE
	line text;
BEGIN
	FOR line IN EXECUTE 'EXPLAIN ' || query LOOP
		IF line ~ ('Index Cond: .*tide_where.*' || argument) THEN
			RETURN true;
		END IF;
	END LOOP;
	RETURN false;
END
$$;

SELECT ok(derives(query, argument), sql) || E'\n' || agrees(query, 'index', sql || ': the rows', 'stays_idx')
FROM (VALUES
	('s.k = e.k AND t0 <= e.tz AT TIME ZONE ''UTC''', 'e\.tz'),
	('s.k = e.k AND t0 <= e.ts + e.n * interval ''1 min''', 'e\.n'),
	('s.k = e.k AND t0 <= e.ts + make_interval(mins => e.n)', 'e\.n'),
	('s.k = e.k AND tsrange(t0, t1, ''[]'') && tsrange(e.ts, e.ts + interval ''1 min'')', 'e\.ts'),
	('t0 <= e.ts + 10 / e.n * interval ''1 min'' AND current_user <> ''nobody''', 'e\.n'),
	('t1 IS NULL OR t0 > now() AT TIME ZONE ''UTC'' OR t0 < ''2020-01-01 00:03''', 'now')) AS c (sql, argument),
	concat('SELECT e.ts, s.t0 FROM events e JOIN stays s ON ', sql) AS query;

SELECT finish();
