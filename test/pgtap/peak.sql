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

-- From the index

CREATE FUNCTION from_index(arguments text, clauses text, description text, range text DEFAULT 'r',
						   memory text DEFAULT '4MB') RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	query text := format('SELECT tide_peak(%s) FROM %s', arguments, clauses);
	expected bigint := truth(format('SELECT %s AS r FROM %s', range, clauses));
BEGIN
	CALL force('count');
	IF strpos(explained(query), 'TidePeak') = 0 THEN
		RETURN fail(description) || E'\n' || diag(explained(query));
	END IF;
	RETURN is(answer(query, memory), expected, description);
END
$$;

CREATE INDEX t_idx ON t USING :method (k, r);
VACUUM t;
\set wide 'r && tstzrange(trip_time(5000), trip_time(25000))'
\set peaking 'SELECT tide_peak(r) FROM t WHERE ' :wide

SELECT matches(plan_of(:'peaking'), 'TidePeak', 'the planner chooses the index');
SELECT is(measured(:'peaking', 'Heap Fetches'), 0::numeric, 'and a vacuumed table is not read');
SELECT from_index('r', clauses, clauses || ' in ' || memory, memory => memory)
FROM unnest(ARRAY['t', 't WHERE ' || :'wide', 't WHERE k IN (1, 3, 3)', 't WHERE k = 9',
				  't WHERE k = 2 AND r #> interval ''20 min''', 't WHERE upper(r) < trip_time(900)']) AS clauses,
	 unnest(ARRAY['64kB', '4MB']) AS memory;

BEGIN;
INSERT INTO t (id, k, r) SELECT id, 0, r FROM trips(9001, 12000);
SELECT from_index('r', 't', 'this transaction''s rows count');
DELETE FROM t WHERE id % 3 = 0;
SELECT from_index('r', 't', 'those that it deleted do not');
ROLLBACK;
SELECT from_index('r', 't', 'after a rollback');
DELETE FROM t WHERE id % 1000 = 0;
SELECT from_index('r', 't WHERE ' || :'wide', 'after scattered deletes');
VACUUM t;

SELECT agrees(format(sql, :'wide'), 'count', sql, 'TidePeak')
FROM unnest(ARRAY[
	'SELECT tide_peak(r) + 1, tide_peak(r) FILTER (WHERE k = 1), tide_peak(r) FROM t WHERE %s',
	'SELECT tide_peak(r) FROM t WHERE %s HAVING tide_peak(r) < 5',
	'SELECT n, (SELECT tide_peak(r) FROM t WHERE k = n) FROM generate_series(0, 5) AS n'
	]) AS sql;
SELECT doesnt_match(plan_of(format(sql, :'wide'), 'count'), 'TidePeak', sql)
FROM unnest(ARRAY[
	'SELECT tide_peak(r) FROM t WHERE %s AND id %% 2 = 0',
	'SELECT tide_peak(DISTINCT r) FROM t WHERE %s',
	'SELECT tide_peak(r), max(id) FROM t WHERE %s',
	'SELECT tide_peak(t0, t1) FROM t WHERE %s',
	'SELECT tide_peak(r) FROM t WHERE %s GROUP BY k'
	]) AS sql;

-- One start is in one leaf of a btree, but may be in any of the bottom trees.
CREATE INDEX t_btree ON t (lower(r));
ANALYZE t;
\set narrow 'SELECT tide_peak(r) FROM t WHERE lower(r) = trip_time(9000)'
SELECT matches(plan_of(:'narrow'), 't_btree', 'a btree that reads fewer pages wins');
DROP INDEX t_btree;
SELECT matches(plan_of(:'narrow'), 'TidePeak', 'over a plan that is otherwise chosen');

CREATE TABLE parted (k int, r tstzrange) PARTITION BY LIST (k);
CREATE TABLE parted_low PARTITION OF parted FOR VALUES IN (0, 1);
CREATE TABLE parted_rest (r tstzrange, k int);
ALTER TABLE parted ATTACH PARTITION parted_rest DEFAULT;
INSERT INTO parted SELECT k, r FROM t WHERE id < 9000;
CREATE INDEX ON parted USING :method (r);
VACUUM ANALYZE parted_low;
SELECT from_index('r', 'parted WHERE ' || :'wide', 'partitions have one peak together');

-- Every form of range, and of pair

CREATE INDEX ON "shape tsrange" USING :method (r);
CREATE INDEX ON "shape daterange" USING :method (r);
CREATE INDEX ON "shape int4range" USING :method (r);
SELECT from_index('r', quote_ident('shape ' || type), type || ' from the table')
FROM unnest(ARRAY['tsrange', 'daterange', 'int4range']) AS type;
VACUUM "shape tsrange", "shape daterange", "shape int4range";
SELECT from_index('r', quote_ident('shape ' || type), type || ' from the entries')
FROM unnest(ARRAY['tsrange', 'daterange', 'int4range']) AS type;

CREATE TABLE pairs AS
SELECT CASE WHEN random() > 0.002 THEN n / 20 END AS a,
	   CASE WHEN random() > 0.002 THEN n / 20 + dice(9)::int - 2 END AS b
FROM generate_series(1, 9000) AS n
UNION ALL VALUES (NULL, NULL), (7777, 7777);
CREATE INDEX ON pairs USING :method (a, b);
CREATE TABLE built AS SELECT * FROM pairs WHERE (a > b) IS NOT TRUE;
CREATE INDEX built_idx ON built USING :method (int4range(a, b));
\set pair 'CASE WHEN a > b THEN NULL ELSE int4range(a, b) END'
SELECT from_index('a, b', 'pairs', 'pairs from the table', :'pair');
VACUUM ANALYZE pairs, built;
SELECT from_index('a, b', clauses, clauses, :'pair')
FROM unnest(ARRAY['pairs', 'pairs WHERE a < 200 AND b > 100', 'pairs WHERE b IS NULL', 'pairs WHERE a = 7777',
				  'built', 'built WHERE a >= 100']) AS clauses;
SELECT doesnt_match(plan_of('SELECT tide_peak(b, a) FROM pairs', 'count'), 'TidePeak', 'columns in the other order');
DROP INDEX built_idx;
CREATE INDEX ON built USING :method (int4range(a, b, '[]'));
SELECT doesnt_match(plan_of('SELECT tide_peak(a, b) FROM built', 'count'), 'TidePeak', 'an index with other brackets');
CREATE INDEX ON built USING :method (a, b);
SELECT from_index('int4range(a, b)', 'built', 'a constructor over two indexed columns', :'pair');

SELECT finish();
