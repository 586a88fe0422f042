-- Compaction merges the bottom trees of a ceb index that no row in order can reach.
\ir lib/setup.sql

CREATE TABLE t (id int, r int4range);
CREATE INDEX t_idx ON t USING :method (r) WITH (node_capacity = 8);
CREATE PROCEDURE append(first int, last int) LANGUAGE sql AS $$
	INSERT INTO t SELECT n, int4range(n - 1 - dice(40)::int, n) FROM generate_series(first, last) AS n
$$;

\if :is_tide
CALL append(1, 100);
SELECT refused($$SELECT tide_compact('t_idx')$$, '42809', 'a tide index has nothing to compact');
\else

-- History starts below zero, so "half of now" must be taken from the earliest start.
CALL append(-10000, -6001);
SELECT * FROM tide_stats('t_idx') \gset before_
SELECT cmp_ok(:before_top_height, '>=', 3, 'the top tree has three levels');

SELECT tide_compact('t_idx') AS merged \gset
SELECT is(:before_trees - trees, :merged::bigint, 'tide_compact returns the number of trees merged away') FROM tide_stats('t_idx');
SELECT ok(trees BETWEEN :before_trees * 0.4 AND :before_trees * 0.7, 'which is the older half') FROM tide_stats('t_idx');
SELECT cmp_ok(max(top_max), '<=', -8000::numeric, 'no tree past the middle of history is touched')
FROM tide_trees('t_idx') WHERE compacted;
SELECT ok(bool_and(leaves = ceil(rows / 8.0)), 'a compacted tree is fully packed') FROM tide_trees('t_idx') WHERE compacted;
SELECT cmp_ok(free_pages, '>', :merged::bigint, 'the old pages are free') FROM tide_stats('t_idx');
SELECT is(tide_compact('t_idx'), 0::bigint, 'a second call finds nothing to do');
SELECT all_agree($$FROM t WHERE r && '[-9000,-7000)'$$, 'across compacted and other trees');

SELECT pages FROM tide_stats('t_idx') \gset
CALL append(-6000, -5801);
SELECT is(pages, :pages::bigint, 'new rows reuse the freed pages') FROM tide_stats('t_idx');

CALL append(-9600, -9400);
INSERT INTO t VALUES (0, '[-20000,-5000)');
SELECT all_agree('FROM t WHERE r @> -9500', 'late rows in a compacted tree');
SELECT verifies('t_idx', 'the index verifies');

-- So early a start would hold the midpoint back.
DELETE FROM t WHERE lower(r) = -20000;
CREATE INDEX seb_idx ON t USING ceb (r) WITH (top_key = start, node_capacity = 8);
CALL append(-5000, 0);
SELECT trees FROM tide_stats('t_idx') \gset
VACUUM t;
SELECT cmp_ok(trees, '<', :trees::bigint, 'VACUUM compacts too') FROM tide_stats('t_idx');
SELECT is(tide_compact('t_idx'), 0::bigint, 'as far as tide_compact would');
SELECT ok(NOT bool_or(compacted), 'but not an index by start') FROM tide_trees('seb_idx');
SELECT verifies('t_idx', 'the index still verifies');

BEGIN READ ONLY;
SELECT (error_of($$SELECT tide_compact('t_idx')$$)).state \gset
COMMIT;
SELECT is(:'state', '25006'::text, 'a read-only transaction may not compact');
\endif

SELECT finish();
