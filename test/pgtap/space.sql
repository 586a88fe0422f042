-- VACUUM removes dead entries, gives their pages back, and does little when there are none.
\ir lib/setup.sql

-- A sliding window of 20,000 rows, which moves 5,000 at a time.

CREATE TABLE recent (id bigint, r tstzrange);
CREATE INDEX recent_idx ON recent USING :method (r);
CREATE TABLE sizes (name text, round int, bytes bigint);

SELECT format('INSERT INTO recent SELECT * FROM trips(%s, %s)', round * 5000 + 1, round * 5000 + 5000),
	   format('DELETE FROM recent WHERE upper(r) < trip_time(%s)', round * 5000 - 15000),
	   'VACUUM recent',
	   format($$INSERT INTO sizes VALUES ('recent', %s, pg_relation_size('recent_idx'))$$, round)
FROM generate_series(0, 29) AS round \gexec

-- A history table: each round closes every entity's open row and opens another.
-- It keeps the last four versions.

CREATE TABLE history (k int, r int8range);
CREATE INDEX history_idx ON history USING :method (r);
CREATE INDEX history_keyed_idx ON history USING :method (k, r);

SELECT format('UPDATE history SET r = int8range(lower(r), %s + k) WHERE upper_inf(r)', round * 10000),
	   format('INSERT INTO history SELECT k, int8range(%s + k, NULL) FROM generate_series(1, 4000) AS k', round * 10000),
	   format('DELETE FROM history WHERE upper(r) < %s', (round - 3) * 10000),
	   'VACUUM history',
	   format($$INSERT INTO sizes VALUES ('history', %1$s, pg_relation_size('history_idx')),
										 ('keyed history', %1$s, pg_relation_size('history_keyed_idx'))$$, round)
FROM generate_series(0, 29) AS round \gexec

SELECT cmp_ok(max(bytes)::numeric, '<=', 1.15 * max(bytes) FILTER (WHERE round = 14), name || ': the file stops growing')
FROM sizes GROUP BY name;
SELECT verifies(name, name || ' verifies') FROM unnest('{recent_idx, history_idx, history_keyed_idx}'::regclass[]) AS name;
SELECT all_agree('FROM recent WHERE r @> trip_time(140000)', 'reused pages');
SELECT all_agree('FROM history WHERE k = 7 AND r @> 281000::int8', 'reused pages, by key');

-- Sparse leaves, emptied stretches and emptied trees.

CREATE TABLE t AS SELECT * FROM trips(1, 100000);
CREATE INDEX t_idx ON t USING :method (r) WITH (node_capacity = 100);
SELECT leaves AS full_leaves, pages AS full_pages FROM tide_stats('t_idx') \gset

VACUUM t;
CREATE FUNCTION accesses() RETURNS bigint LANGUAGE sql RETURN pg_stat_get_blocks_fetched('t_idx'::regclass);
INSERT INTO t SELECT * FROM trips(100001, 100010);
SELECT pg_stat_force_next_flush() AS flushed \gset
SELECT accesses() AS before \gset
VACUUM t;
SELECT pg_stat_force_next_flush() AS flushed \gset
SELECT ok(accesses() - :before BETWEEN 1 AND :full_pages / 5, 'with nothing to delete, VACUUM reads what changed')
	|| E'\n' || diag(format('%s accesses, %s pages', accesses() - :before, :full_pages));
SELECT is(sealed_share, 1::float8, 'and seals it') FROM tide_stats('t_idx');
SELECT pg_stat_force_next_flush() AS flushed \gset
SELECT accesses() AS before \gset
VACUUM t;
SELECT pg_stat_force_next_flush() AS flushed \gset
SELECT cmp_ok(accesses() - :before, '<=', 25::bigint, 'with no change, it reads only the top');

DELETE FROM t WHERE id % 20 > 0;
VACUUM t;
SELECT is(rows, 5000::bigint, 'dead entries are removed') FROM tide_stats('t_idx');
SELECT is(reltuples, 5000::float4, 'pg_class has the number of entries') FROM pg_class WHERE relname = 't_idx';
SELECT cmp_ok(leaves, '<', :full_leaves / 3::bigint, 'sparse leaves are merged') FROM tide_stats('t_idx');
SELECT cmp_ok(free_pages, '>', :full_pages / 2::bigint, 'and their pages freed') FROM tide_stats('t_idx');

DELETE FROM t WHERE id BETWEEN 30000 AND 70000 OR r #> interval '15 min';
VACUUM t;
SELECT all_agree('FROM t WHERE r && tstzrange(trip_time(20000), trip_time(80000))', 'across an emptied stretch and trees');
SELECT verifies('t_idx', 'the thinned index verifies');

DELETE FROM t;
VACUUM t;
SELECT all_agree('FROM t WHERE r IS NOT NULL', 'an emptied index');
SELECT pages AS emptied_pages FROM tide_stats('t_idx') \gset
INSERT INTO t SELECT * FROM trips(1, 30000);
SELECT is(pages, :emptied_pages::bigint, 'new rows take the freed pages') FROM tide_stats('t_idx');
SELECT all_agree('FROM t WHERE r @> trip_time(20000)', 'refilled, with the same TIDs');
SELECT verifies('t_idx', 'the refilled index verifies');

SELECT finish();
