-- Index scans that check a table block's rows together behave as the server's do.
\ir lib/setup.sql

-- Rows up to 2000 are on all-visible blocks, some of them behind redirects.  The
-- others include chains of versions, deleted rows and rows that were rolled back.
CREATE TABLE t (id int, note int, r int8range) WITH (fillfactor = 60, autovacuum_enabled = off);
INSERT INTO t SELECT n, 0, CASE WHEN n % 50 = 0 THEN 'empty' ELSE int8range(n, n + 5) END
FROM generate_series(1, 4000) AS n;
CREATE INDEX t_idx ON t USING :method (r);
UPDATE t SET note = 1 WHERE id % 7 = 0;
VACUUM ANALYZE t;
UPDATE t SET note = note + 2 WHERE id > 2000 AND id % 5 = 0;
DELETE FROM t WHERE id > 2000 AND id % 11 = 0;
BEGIN;
UPDATE t SET note = -1 WHERE id > 3000;
ROLLBACK;

CREATE TABLE cases (description text, query text);
INSERT INTO cases VALUES
	('whole rows', $$SELECT * FROM t WHERE r && '[100,3900)'$$),
	('system columns', $$SELECT ctid, xmin, tableoid, t FROM t WHERE r && '[100,3900)'$$),
	('a filter', $$SELECT id, note FROM t WHERE r && '[100,3900)' AND note > 0$$),
	('a derived condition', $$SELECT id FROM t WHERE upper(r) BETWEEN 1500 AND 2500$$),
	('no match', $$SELECT id FROM t WHERE r @> 9000::int8$$),
	('a key from an InitPlan', $$SELECT id FROM t WHERE r && (SELECT int8range(1900, 2100))$$),
	('rescans', $$SELECT n, id, note FROM generate_series(0::int8, 4000, 170) n JOIN t ON r && int8range(n, n + 200)$$),
	('rescans in the middle of a block',
	 $$SELECT n, (SELECT count(*) || ' ' || bool_and(r && int8range(n, n + 60))
				  FROM (SELECT r, note FROM t WHERE r && int8range(n, n + 60) LIMIT 4) s WHERE note >= 0)
	   FROM generate_series(0::int8, 3900, 170) n$$),
	('rows that are kept by a sort', $$SELECT array_agg(t ORDER BY -id) FROM t WHERE r && '[1900,2300)'$$),
	('locked rows', $$SELECT id, note FROM t WHERE r && '[2900,3100)' FOR UPDATE$$);
SELECT agrees(query, 'index', description) FROM cases;
SELECT agrees($$SELECT * FROM t WHERE r && '[100,3900)'$$, 'parallel', 'a parallel scan');

-- What EXPLAIN and the statistics count in one run of a query
CREATE FUNCTION counted(query text, index regclass, block_fetch boolean) RETURNS numeric[] LANGUAGE plpgsql AS $$
DECLARE
	scans bigint := pg_stat_get_xact_numscans(index);
	entries bigint := pg_stat_get_xact_tuples_returned(index);
	fetched bigint := pg_stat_get_xact_tuples_fetched(index);
	plan jsonb;
BEGIN
	CALL force('index');
	PERFORM set_config('tide.enable_block_fetch', block_fetch::text, true);
	EXECUTE 'EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || query INTO plan;
	plan := plan -> 0 -> 'Plan';
	RETURN ARRAY[pg_stat_get_xact_numscans(index) - scans, pg_stat_get_xact_tuples_returned(index) - entries,
				 pg_stat_get_xact_tuples_fetched(index) - fetched, (plan ->> 'Actual Rows')::numeric,
				 (plan ->> 'Rows Removed by Filter')::numeric, (plan ->> 'Rows Removed by Index Recheck')::numeric,
				 (plan ->> 'Index Searches')::numeric];
END
$$;
SELECT is(counted(query, 't_idx', true), counted(query, 't_idx', false), 'counts are the server''s')
FROM (VALUES ($$SELECT id FROM t WHERE r && '[100,2900)' AND note > 0$$)) AS q (query);

-- The entries read show how far a scan has looked ahead.
SELECT $$SELECT id FROM t WHERE r && '[10,900)' LIMIT $$ AS first_rows \gset
SELECT is((counted(:'first_rows' || 1, 't_idx', true))[2], 1::numeric, 'a scan for one row looks at no other');
SELECT is((counted(:'first_rows' || 2, 't_idx', true))[2:3], '{9, 2}', 'a scan for two looks a little ahead');
SELECT is((counted(:'first_rows' || 2, 't_idx', false))[2:3], '{2, 2}', 'but not with the setting off');
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT is((counted(:'first_rows' || 2, 't_idx', true))[2:3], '{2, 2}', 'nor in a serializable transaction');
COMMIT;

-- Near a change of the clocks, the index compares a timestamp with a timestamptz only roughly.
SET timezone = 'America/New_York';
CREATE TABLE local_times AS
SELECT n AS id, t0, t0 + interval '5 min' AS t1
FROM generate_series(1, 2000) AS n, LATERAL (SELECT timestamp '2024-03-03' + n * interval '10 min') AS s (t0);
CREATE INDEX local_times_idx ON local_times USING :method (t0, t1);
SELECT $$SELECT id FROM local_times WHERE t1 < timestamptz '2024-03-10 07:10+00'$$ AS inexact \gset
SELECT agrees(:'inexact', 'index', 'an inexact condition');
SELECT cmp_ok((counted(:'inexact', 'local_times_idx', true))[6], '>', 0::numeric, 'is rechecked');

-- Cursors
BEGIN;
CALL force('index');
DECLARE c CURSOR FOR SELECT id FROM t WHERE r && '[1010,1040)' AND id >= 1010;
MOVE 3 IN c;
UPDATE t SET note = 77 WHERE CURRENT OF c;
DELETE FROM t WHERE id = 1013;
FETCH c \gset
SELECT is(:id, 1013, 'a cursor returns a row that was deleted after it looked ahead');
DECLARE s SCROLL CURSOR FOR SELECT id FROM t WHERE r && '[1510,1540)' AND id >= 1510;
MOVE 5 IN s;
FETCH PRIOR FROM s \gset
SELECT is(:id, 1513, 'a scrollable cursor goes back');
CALL force('seq');
SELECT is(ARRAY(SELECT id FROM t WHERE note = 77), '{1012}', 'WHERE CURRENT OF finds the row that was returned');
COMMIT;

-- Writes
CREATE TABLE expected AS TABLE t;
BEGIN;
CALL force('index');
SELECT matches(explained($$UPDATE t SET note = 0 WHERE r && '[500,3500)'$$), 'Index Scan using', 'an update uses the index');
UPDATE t SET note = note + 100, r = int8range(lower(r) + 1, upper(r) + 1) WHERE r && '[500,3500)';
UPDATE expected SET note = note + 100, r = int8range(lower(r) + 1, upper(r) + 1) WHERE r && '[500,3500)';
DELETE FROM t WHERE r && '[1000,1200)';
DELETE FROM expected WHERE r && '[1000,1200)';
COMMIT;
SELECT bag_eq('TABLE t', 'TABLE expected', 'each row is updated or deleted once');

SELECT finish();
