-- tide_peak equals a running sum over a sequential scan, for any input and in any memory.
\ir lib/setup.sql
\ir lib/values.sql

-- The peak of the column r of a query.  Just after a value comes after the value itself.
CREATE FUNCTION truth(query text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
	peak bigint;
BEGIN
	CALL force('seq');
	EXECUTE format($q$
		SELECT coalesce(max(level), 0)
		FROM (SELECT sum(change) OVER (ORDER BY at NULLS FIRST, after) AS level
			  FROM (%s) AS q,
				   LATERAL (VALUES (lower(r), NOT lower_inc(r), 1), (upper(r), upper_inc(r), -1))
					   AS e (at, after, change)
			  WHERE NOT isempty(r) AND (change = 1 OR at IS NOT NULL)) AS levels$q$, query) INTO peak;
	CALL force('free');
	RETURN peak;
END
$$;

CREATE FUNCTION answer(query text, memory text DEFAULT '4MB') RETURNS bigint LANGUAGE plpgsql
SET work_mem = '4MB' AS $$
DECLARE
	peak bigint;
BEGIN
	PERFORM set_config('work_mem', memory, true);
	EXECUTE query INTO peak;
	RETURN peak;
END
$$;

-- Brackets, unbounded sides and rows that count for nothing

SELECT is(answer(format('SELECT tide_peak(r) FROM unnest(%L::%s[]) AS r',
						replace(replace(ranges::text, 'A', a), 'B', b), type)),
		  peak::bigint, format('%s %s', type, ranges))
FROM (VALUES ('numrange', '1', '2'), ('tsrange', '2024-01-01', '2024-01-01 00:00:00.000001'),
			 ('tsrange', '-infinity', 'infinity')) AS t (type, a, b),
	 (VALUES (ARRAY[]::text[], 0), (ARRAY[NULL, 'empty'], 0), (ARRAY['[A,B)', '[B,)'], 1),
			 (ARRAY['[A,B]', '[B,)'], 2), (ARRAY['[A,B]', '(B,)'], 1), (ARRAY['(A,B)', '(A,B)', '[A,A]'], 2),
			 (ARRAY['(,A)', '(,A)', '[A,B)'], 2), (ARRAY['(,)', '(,A]', '[A,A]', NULL], 3)) AS c (ranges, peak);

SELECT is(answer(format('SELECT tide_peak(a::%1$s, b::%1$s) FROM (VALUES %2$s) AS v (a, b)', type, pairs)),
		  peak::bigint, format('%s %s', type, pairs))
FROM unnest(ARRAY['int2', 'int8', 'numeric', 'float8', 'text']) AS type,
	 LATERAL (VALUES ('(1, 2), (2, 3)', 1), ('(1, 1), (3, 2)', 0), ('(1, 5), (2, 5), (4, 1), (3, 3)', 2),
					 ('(NULL, 2), (1, NULL), (NULL, NULL), (2, 3)', 3)) AS c (pairs, peak);

SELECT throws_ok('SELECT tide_peak(point(1, 1), point(2, 2))', '42883', NULL, 'a type with no order is refused');

CREATE TYPE textrange AS RANGE (subtype = text, collation = "C");
CREATE FUNCTION backwards(a int4, b int4) RETURNS int4 LANGUAGE sql IMMUTABLE RETURN btint4cmp(b, a);
CREATE OPERATOR CLASS backwards FOR TYPE int4 USING btree AS
	OPERATOR 1 >, OPERATOR 2 >=, OPERATOR 3 =, OPERATOR 4 <=, OPERATOR 5 <, FUNCTION 1 backwards(int4, int4);
CREATE TYPE countdown AS RANGE (subtype = int4, subtype_opclass = backwards);
SELECT is(tide_peak(r), 2::bigint, 'a range type''s own order is used')
FROM unnest('{"[9,5)", "[6,3)", "[3,1)"}'::countdown[]) AS r;

-- Each way of searching: few buckets matter, all do, one is too large, and there are no coordinates.

CREATE TABLE shapes (name text, query text);
INSERT INTO shapes VALUES
	('trips', 'SELECT r FROM trips(1, 20000)'),
	('one at a time but once', 'SELECT int8range(n, n + 1 + (n = 17777)::int) AS r FROM generate_series(1, 20000) AS n'),
	('too many passes', 'SELECT int4range(n, n + 1 + (n = 37777)::int) AS r FROM generate_series(1, 40000) AS n'),
	('far clusters', 'SELECT int8range(a, a + dice(99)) AS r
					  FROM (SELECT (n % 3 - 1) * 9e18::int8 + dice(9999) AS a FROM generate_series(1, 9000) AS n) AS s'),
	('numeric', 'SELECT numrange(n / 7.0, (n + dice(99)) / 7.0, pick(ARRAY[''[]'', ''()'', ''(]'', ''[)''])) AS r
				 FROM generate_series(1, 5000) AS n'),
	('long text', 'SELECT textrange(a, a || repeat(''z'', dice(3)::int * 40000), ''[]'') AS r
				   FROM (SELECT dice(30)::text AS a FROM generate_series(1, 200)) AS s');
INSERT INTO shapes
SELECT type, format('SELECT r::%1$s FROM history(%1$L, 1, 5000)', type)
FROM unnest(ARRAY['tsrange', 'daterange', 'int4range']) AS type;

CREATE FUNCTION check_shape(name text, query text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
	peak bigint;
BEGIN
	EXECUTE format('CREATE TABLE %I AS %s', 'shape ' || name, query);
	query := format('TABLE %I', 'shape ' || name);
	peak := truth(query);
	RETURN QUERY
		SELECT is(answer(format('SELECT tide_peak(r) FROM (%s) AS q', query), memory), peak,
				  format('%s in %s', name, memory))
		FROM unnest(ARRAY['64kB', '16MB']) AS memory;
END
$$;
SELECT check_shape(name, query) FROM shapes;

-- Groups and windows

CREATE TABLE t AS SELECT id, (id % 5)::int AS k, r, lower(r) AS t0, upper(r) AS t1 FROM trips(1, 30000);
ANALYZE t;
CREATE TABLE peaks AS SELECT k, truth('SELECT r FROM t WHERE k = ' || k) FROM generate_series(0, 4) AS k;
\set grouped 'SELECT k, tide_peak(r) FROM t GROUP BY k'

SET work_mem = '64kB';
SET enable_sort = off;
SELECT matches(explained(:'grouped'), 'HashAggregate', 'groups are hashed');
SELECT set_eq(:'grouped', 'TABLE peaks', 'and share a file');
SELECT cmp_ok(measured(:'grouped', 'Peak Memory Usage'), '<', 128::numeric, 'to stay within their memory');
SELECT is((SELECT sum(peak) FROM (SELECT tide_peak(id % 7, 9) AS peak FROM t GROUP BY id % 200) AS g), 30000::numeric,
		  'more groups than fit');
RESET enable_sort;
SET enable_hashagg = off;
SELECT set_eq('SELECT k, tide_peak(t0, t1) FROM t GROUP BY k', 'TABLE peaks', 'sorted groups of pairs');
RESET enable_hashagg;
SELECT set_eq('SELECT k, tide_peak(r) FROM t GROUP BY ROLLUP (k)',
			  $$TABLE peaks UNION ALL SELECT NULL, truth('TABLE t')$$, 'grouping sets');
SELECT set_eq('SELECT k, tide_peak(r) OVER (PARTITION BY k) FROM t', 'TABLE peaks', 'a window over partitions');
SELECT is_empty($$SELECT * FROM pg_ls_tmpdir() WHERE starts_with(name, 'pgsql_tmp' || pg_backend_pid() || '.')$$,
				'no file is left');
RESET work_mem;

SELECT set_eq($$SELECT id, tide_peak(r) OVER (ORDER BY id) AS growing, tide_peak(r) OVER (ORDER BY id ROWS 9 PRECEDING)
				FROM (SELECT id, int8range(id, id + id * id % 11) AS r FROM generate_series(1::int8, 40) AS id) AS s$$,
			  $$SELECT id, truth(format(rows, 1, id)) AS growing, truth(format(rows, greatest(id - 9, 1), id))
				FROM generate_series(1::int8, 40) AS id,
					 text('SELECT int4range(n, n + n * n %% 11) AS r FROM generate_series(%s, %s) AS n') AS rows$$,
			  'growing and moving frames');

SELECT finish();
