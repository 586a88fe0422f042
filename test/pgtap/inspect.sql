-- What tide_stats, tide_trees and tide_nodes say, and which relations the functions refuse.
\ir lib/setup.sql

CREATE TABLE t (r int4range);
CREATE INDEX t_idx ON t USING :method (r) WITH (node_capacity = 5);
SELECT ok(rows = 0 AND late_rows = 0 AND method = method(), 'an empty index') FROM tide_stats('t_idx');

INSERT INTO t SELECT int4range(n - 1 - dice(50)::int, n) FROM generate_series(101, 1100) AS n;
INSERT INTO t
SELECT r FROM (VALUES ('[7,)'::int4range, 40), ('(,9)', 30), ('empty', 20), (NULL, 10)) AS s (r, n), generate_series(1, n);
SELECT cmp_ok(sealed_share, '<', 1::float8, 'inserts leave nodes unsealed') FROM tide_stats('t_idx');
VACUUM t;

CREATE VIEW stats AS SELECT * FROM tide_stats('t_idx');
CREATE VIEW trees AS SELECT * FROM tide_trees('t_idx');
CREATE VIEW nodes AS SELECT * FROM tide_nodes('t_idx');

SELECT is(sealed_share, 1::float8, 'VACUUM seals them') FROM stats;
SELECT is(rows, 1100::bigint, 'rows') FROM stats;
SELECT is(size_bytes, pg_relation_size('t_idx'), 'size_bytes') FROM stats;
SELECT is(pages * current_setting('block_size')::int, size_bytes, 'pages') FROM stats;
SELECT is(bytes_per_row, size_bytes::float8 / rows, 'bytes_per_row') FROM stats;
SELECT results_eq('SELECT trees, height, leaves FROM stats', 'SELECT count(*), max(height), sum(leaves)::bigint FROM trees',
				  'tide_stats sums tide_trees');
SELECT results_eq('SELECT leaves, branches, top_nodes FROM stats',
				  $$SELECT count(*) FILTER (WHERE kind <> 'top' AND level = 0),
						   count(*) FILTER (WHERE kind <> 'top' AND level > 0), count(*) FILTER (WHERE kind = 'top')
					FROM nodes$$, 'and tide_nodes');
SELECT set_eq('SELECT kind, sum(rows) FROM trees GROUP BY kind',
			  $$VALUES ('closed', 1000), ('open', 40), ('startless', 30), ('empty', 20), ('null', 10)$$,
			  'each kind of row has trees of its own');
SELECT results_eq($$SELECT min(min_start), max(max_start), min(min_end), max(max_end), min(min_duration), max(max_duration)
					FROM nodes WHERE kind = 'closed' AND level = 0$$,
				  $$SELECT min(l), max(l), min(u), max(u), min(u - l), max(u - l)
					FROM (SELECT lower(r)::numeric, upper(r)::numeric FROM t) AS b (l, u) WHERE u - l > 0$$,
				  'the leaves'' bounds are the rows''');
SELECT results_eq($$SELECT kind, min_start, max_end FROM trees WHERE kind <> 'closed' ORDER BY 1$$,
				  $$VALUES ('empty', NULL::numeric, NULL::numeric), ('null', NULL, NULL), ('open', 7, NULL),
						   ('startless', NULL, 9)$$, 'a bound that is missing is NULL');
SELECT is(count(*) FILTER (WHERE NOT (p.level = c.level + 1 AND p.min_end <= c.min_end AND p.max_end >= c.max_end AND
									  p.min_start <= c.min_start AND p.max_start >= c.max_start)) + (count(*) = 0)::int,
		  0::bigint, 'a parent covers its children')
FROM nodes c JOIN nodes p ON p.block = c.parent AND p.tree = c.tree WHERE c.kind = 'closed';
SELECT is(max(rows), 5::bigint, 'node_capacity caps a leaf') FROM nodes WHERE level = 0 AND kind <> 'top';

CREATE TABLE units (t tstzrange, d daterange);
INSERT INTO units VALUES ('[1970-01-01 00:01:00.5+00, 1970-01-02 00:00+00)', '[1970-01-03, 1970-01-11)');
CREATE INDEX ON units USING :method (t);
CREATE INDEX ON units USING :method (d);
SELECT results_eq($$SELECT min_start, max_end, max_duration
					FROM unnest('{units_t_idx, units_d_idx}'::regclass[]) AS i, tide_trees(i) WHERE rows > 0$$,
				  'VALUES (60.5, 86400::numeric, 86339.5), (2, 10, 8)', 'bounds are seconds or days since 1970');

CREATE INDEX t_gist ON t USING gist (r);
CREATE TABLE parent (r int4range) PARTITION BY HASH (r);
CREATE INDEX parent_idx ON parent USING :method (r);
SELECT refused(format('SELECT %s(%L)', function, relation), '42809', format('%s refuses %s', function, relation))
FROM unnest('{tide_stats, tide_trees, tide_nodes, tide_verify, tide_compact}'::text[]) AS function,
	 unnest('{t, t_gist, stats, parent_idx}'::text[]) AS relation;
SELECT refused(format('SELECT %s(0)', function), '42P01', format('%s refuses an OID that names nothing', function))
FROM unnest('{tide_stats, tide_verify, tide_compact}'::text[]) AS function;

-- An index that misses a row: its expression has changed its mind.

CREATE FUNCTION fickle(r int4range) RETURNS int4range LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN r; END';
CREATE INDEX fickle_idx ON t USING :method (fickle(r));
CREATE OR REPLACE FUNCTION fickle(r int4range) RETURNS int4range LANGUAGE plpgsql IMMUTABLE
	AS $$BEGIN RETURN CASE WHEN upper(r) = 600 THEN int4range(lower(r) - 1, 600) ELSE r END; END$$;
SELECT ok(state = 'XX002' AND hint ~ 'REINDEX', 'tide_verify compares the index with the heap')
FROM error_of($$SELECT tide_verify('fickle_idx')$$);
SELECT accepted($$SELECT tide_verify('fickle_idx', check_heap => false)$$, 'unless told not to');

SELECT finish();
