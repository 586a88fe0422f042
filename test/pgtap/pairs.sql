-- Indexes of a start and an end column: plans, page counts, options and inspection.
\ir lib/setup.sql

CREATE TABLE t AS
SELECT id, id::int % 50 AS k, r, lower(r) AS t0, upper(r) AS t1 FROM trips(1, 20000);
CREATE TABLE odd WITH (parallel_workers = 2) AS SELECT id, t0, t1 FROM t;
CREATE INDEX t_idx ON t USING :method (t0, t1);
CREATE INDEX t_range_idx ON t USING :method (r);
CREATE INDEX odd_idx ON odd USING :method (t0, t1);
VACUUM ANALYZE t, odd;

SELECT cmp_ok(pg_relation_size('t_idx'), '<=', pg_relation_size('t_range_idx'), 'a pair is no larger than a range');

-- Instants, reversed rows and NULLs, of which few or none match

CREATE VIEW questions AS
SELECT format('SELECT %s FROM odd WHERE %s', target, condition) AS query, scan
FROM (VALUES ('t0 <= trip_time(19000) AND t1 > trip_time(19000)'), ('t0 < trip_time(19020) AND t1 > trip_time(19000)'),
			 ('t0 >= trip_time(19000) AND t1 <= trip_time(19020)')) AS c (condition),
	 (VALUES ('t0, t1', 'only'), ('count(*)', 'count')) AS s (target, scan);
CREATE TABLE before AS SELECT *, pages_of(query, scan) AS pages FROM questions;

-- The table's last page gets rows that match nothing, and so loses its all-visible bit.
INSERT INTO odd
SELECT -id, o.* FROM t, LATERAL (VALUES (t1, t1), (t1, t1 - interval '1 s'), (NULL, t0 - interval '1 day'),
										(t1 + interval '1 day', NULL), (NULL, NULL)) AS o
WHERE id NOT BETWEEN 18980 AND 19040 ORDER BY id;

-- Four more trees at three pages each, and that page with its look-up
CREATE FUNCTION costs_little(phase text) RETURNS SETOF text LANGUAGE sql AS $$
	SELECT cmp_ok(pages_of(query, scan), '<=', pages + 20, format('%s: %s', phase, query)) FROM before
	UNION ALL
	SELECT agrees(query, scan, format('%s: the answer to %s', phase, query)) FROM before
$$;
SELECT costs_little('unvacuumed');
VACUUM odd;
SELECT costs_little('vacuumed');

-- Reversed rows of very different lengths, among closed rows that need several trees

CREATE TABLE mixed (t0 int8, t1 int8);
CREATE INDEX mixed_grown_idx ON mixed USING :method (t0, t1);
INSERT INTO mixed
SELECT o.* FROM generate_series(1, 40000) AS n,
	 LATERAL (VALUES (n - CASE WHEN n % 20 = 0 THEN 30000 ELSE 3 END, n), (n, CASE WHEN n % 20 = 0 THEN -1e9 ELSE n - 3 END)) AS o;
CREATE TABLE mixed_built AS TABLE mixed;
CREATE INDEX mixed_built_idx ON mixed_built USING :method (t0, t1);
VACUUM ANALYZE mixed, mixed_built;
SELECT verifies(index, index || ' verifies') FROM unnest('{mixed_grown_idx, mixed_built_idx}'::regclass[]) AS index;
SELECT all_agree(format('FROM %s WHERE t1 < 1000 AND t0 > 900', name), name, 't0, t1')
FROM unnest('{mixed, mixed_built}'::text[]) AS name;
SELECT cmp_ok(measured(format('SELECT count(*) FROM %s WHERE t1 BETWEEN 1000 AND 1010', name), 'Entries Examined', 'count'),
			  '<', 2000::numeric, name || ': long reversed rows do not make a scan examine the short ones')
FROM unnest('{mixed, mixed_built}'::text[]) AS name;

-- Inspection

SELECT results_eq($$SELECT kind, sum(rows)::int8 FROM tide_trees('odd_idx') GROUP BY 1 ORDER BY 1$$,
				  $$SELECT CASE WHEN t1 IS NULL THEN 'open' WHEN t0 IS NULL THEN 'startless'
								WHEN t1 < t0 THEN 'reversed' ELSE 'closed' END, count(*) FROM odd GROUP BY 1 ORDER BY 1$$,
				  'each row is in a tree of its kind');
SELECT is(sum(rows)::int8, (SELECT count(*) FROM odd WHERE t1 < t0), 'the reversed leaves hold the reversed rows')
FROM tide_nodes('odd_idx') WHERE kind = 'reversed' AND level = 0;
SELECT is(max(max_end), (SELECT extract(epoch FROM max(t1)) FROM t), 'bounds are those of the columns') FROM tide_trees('t_idx');
SELECT is(rows, (SELECT count(*) FROM odd), 'tide_stats counts every row') FROM tide_stats('odd_idx');
SELECT verifies('odd_idx', 'the index verifies');

CREATE TABLE formats (i int, j int, d date, ts timestamp, tz timestamptz, r tsrange);
CREATE FUNCTION format_of(columns text) RETURNS integer LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('DROP INDEX IF EXISTS formats_idx; CREATE INDEX formats_idx ON formats USING %s (%s)', method(), columns);
	RETURN (SELECT format_version FROM tide_stats('formats_idx'::text::regclass));
END
$$;
SELECT is(format_of(columns), version, format('(%s) has format %s', columns, version))
FROM (VALUES ('r', 1), ('i, d, r', 1), ('i, j, r', 1), ('i, j', 2), ('ts, r', 2), ('r, tz', 2),
			 ('d, ts, tz, i, j', 2)) AS f (columns, version);
SELECT refused(format('CREATE INDEX ON formats USING %%s (%s)', columns), '0A000', format('(%s) is refused', columns))
FROM (VALUES ('ts'), ('ts, tz'), ('i, j, d'), ('(i::text), (j::text)')) AS f (columns);

-- Plans

SELECT agrees(format('SELECT sum(id) FROM odd WHERE t0 < %L AND t1 > %L', trip_time(9000), trip_time(5000)), 'parallel',
			  'a parallel scan');

CREATE TABLE moments AS SELECT trip_time(n * 997) AS at, trip_time(n * 997)::timestamp AS local FROM generate_series(1, 5) AS n;
ANALYZE moments, odd;
SELECT agrees('SELECT at, id FROM moments JOIN t ON ' || condition, 'index', 'a join on ' || condition, 'Index Cond')
FROM (VALUES ('t0 >= at AND t1 < at + interval ''2 min'''), ('t1 BETWEEN local AND local + interval ''1 s''')) AS c (condition);
SELECT matches(plan_of('SELECT * FROM t WHERE t1 > trip_time(10)'), 'Seq Scan', 'most of a table is read without the index');

CREATE TABLE texts AS SELECT id, 'k' || k AS name, id::text AS first, id + k AS last FROM t WHERE id < 3000;
CREATE INDEX texts_idx ON texts USING :method (name, (first::int8), (last + 1));
SELECT agrees($$SELECT id FROM texts WHERE name = 'k7' AND first::int8 <= 507 AND last + 1 > 400$$, scan,
			  'expressions after a hashed key', 'Index Cond: ((name = ''k7''::text) AND ((first)::bigint <= 507) AND ((last + 1) > 400))')
FROM unnest('{index, bitmap}'::text[]) AS scan;
SELECT verifies('texts_idx', 'that index verifies');

-- Comparisons within a type are leakproof, so they reach the index ahead of a policy.
ALTER TABLE t ENABLE ROW LEVEL SECURITY;
CREATE POLICY one_key ON t USING (k = 7);
SET ROLE pg_read_all_data;
SELECT agrees('SELECT id FROM t WHERE t0 <= trip_time(900) AND t1 > trip_time(900)', scan, 'under row security', 'Index Cond: ((t0 <=')
FROM unnest('{index, bitmap}'::text[]) AS scan;
SELECT is(digest_of('SELECT count(*) FROM t WHERE t1 > trip_time(900)', 'count'),
		  digest_of('SELECT count(*) FROM t WHERE t1 > trip_time(900) AND k = 7', 'seq'), 'a count leaves out hidden rows');
RESET ROLE;

-- Increasing ending time

CREATE TABLE stays (k int, t0 date, t1 date);
CREATE INDEX ON stays USING :method (k, t0, t1) WITH (iet = strict, iet_slack = '2 days');
INSERT INTO stays VALUES (1, '2024-01-01', '2024-01-10');
SELECT lives_ok(format('INSERT INTO stays VALUES (%s)', vals), description)
FROM (VALUES ($$1, '2024-01-01', '2024-01-08'$$, 'a row within the slack'), ($$2, '2024-01-01', '2024-01-02'$$, 'another key'),
			 ($$1, '2023-01-01', NULL$$, 'an open row'), ($$1, '2023-01-02', '2023-01-01'$$, 'an early reversed row'),
			 ($$1, '2030-01-02', '2030-01-01'$$, 'a late reversed row'),
			 ($$1, '2024-01-11', '2024-01-11'$$, 'which holds no later row back')) AS r (vals, description);
SELECT is((state, detail), ('23514'::text, format('The new row ends at %s, but an existing row ends at %s.',
												  date '2024-01-08', date '2024-01-11')), description)
FROM (VALUES ($$'2024-01-01'$$, 'a late row'), ($$'2024-01-08'$$, 'a late instant'), ('NULL', 'a late row with no start')) AS r (t0, description),
	 error_of(format($$INSERT INTO stays VALUES (1, %s, '2024-01-08')$$, t0));
SELECT lives_ok('UPDATE stays SET k = 1, t1 = t1', 'an update that keeps both columns');

-- Exclusion constraints

CREATE TABLE distinct_pairs (k timestamp, t0 int2, t1 int2, EXCLUDE USING :method (k WITH =, t0 WITH =, t1 WITH =));
INSERT INTO distinct_pairs SELECT '2024-01-01', t0, t1 FROM unnest('{1, 2, NULL}'::int2[]) AS t0, unnest('{1, 2, NULL}'::int2[]) AS t1;
SELECT is(state, CASE WHEN t0 + t1 IS NOT NULL THEN '23P01' END, format('a second (%L, %L)', t0, t1))
FROM unnest('{1, 2, NULL}'::int2[]) AS t0, unnest('{1, 2, NULL}'::int2[]) AS t1,
	 error_of(format($$INSERT INTO distinct_pairs VALUES ('2024-01-01', %L, %L)$$, t0, t1));

SELECT finish();
