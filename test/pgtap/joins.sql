-- Joins whose rows TideAggregate adds up, by probes of the index or by one scan for many windows.
\ir lib/setup.sql
\ir lib/aggregates.sql

-- Windows of every kind, after enough ordinary ones that a scan has been made for them
CREATE TABLE windows AS
SELECT n, nullif(n % 4, 0) AS wk, CASE WHEN n < 60 OR dice(12) > 0 THEN a END AS a,
	   CASE WHEN n < 60 OR dice(12) > 0 THEN a + pick('{0, 0, 1, 1, 2, 40}'::int[]) END AS b,
	   pick('{"[)", "[]", "(]", "()"}'::text[]) AS brackets
FROM (SELECT n, dice(220) - 215 FROM generate_series(1, 160) AS n) AS g (n, a);
SELECT format('CREATE TABLE %1$s_windows AS SELECT n, wk, %1$s_at(a) AS a, %1$s_at(b) AS b %s FROM windows', name,
			  ', ' || range || format('(%1$s_at(a), %1$s_at(b), brackets) AS w', name))
FROM elements \gexec
ANALYZE;

CREATE FUNCTION joined(target text, kind text, condition text) RETURNS text LANGUAGE sql
	RETURN format('SELECT n, %s FROM $w %s JOIN $t ON %s GROUP BY n', target, kind, condition);

INSERT INTO forms (sql)
SELECT joined('count(*), count(id)', pick('{INNER, LEFT}'::text[]), condition)
FROM unnest(ARRAY[
	'$r && w', '$r @> a', '$r @> w', '$r << w', '$r &< w', '$r && w AND $r && $range($a, $b)',
	'$lo <= b AND $hi >= a', '$lo < b AND $hi > a', '$lo <= a AND $hi > a', '$lo < a AND $hi > b', '$lo < a', '$hi >= a'])
	AS condition
UNION ALL VALUES
	(joined('sum(least($hi, b) - greatest($lo, a)), count($hi), max(coalesce($hi, a))', 'LEFT', '$lo < b AND $hi > a')),
	(joined('sum(upper($r * w) - lower($r * w)), count(*), count(*) FILTER (WHERE $r @> a)', 'INNER', '$r && w')),
	(joined('count(*), min($lo)', 'LEFT', '$r <@ w')),
	('SELECT count(*), avg($hi - $lo) FROM $w JOIN $t ON $lo <= a AND $hi > a'),
	('SELECT m, (SELECT count(*) FROM $w JOIN $t ON $lo <= b AND $hi >= a WHERE $hi < $at(m) AND n > m / 9) FROM generate_series(-150, 150, 150) AS m');
INSERT INTO forms (sql, nkeys) VALUES
	(joined('count(*), count(k)', 'LEFT', 'k = wk AND $lo <= b'), 1),
	(joined('count(id)', 'LEFT', 'k IN (1, 3) AND $lo <= b AND $hi >= a'), 1),
	('SELECT m, (SELECT count(*) FROM $w JOIN $t ON $lo <= b AND $hi >= a WHERE k = m) FROM generate_series(0, 3) AS m', 1);

SELECT try_forms('before VACUUM', 0.15);

-- An index of tiny nodes looks too large to be worth a scan.
SELECT format('ALTER INDEX %s RESET (node_capacity)', indexrelid::regclass), format('REINDEX TABLE %I', name)
FROM subjects JOIN pg_index ON indrelid = name::regclass \gexec
VACUUM;
SELECT try_forms('after VACUUM', 0.4);

SELECT all_right('time used in each window, or none', ARRAY(
	SELECT spelled(joined('sum(upper(r * w) - lower(r * w)), count(r), count(*) FILTER (WHERE r @> a)', 'LEFT', 'r && w'), s)
	FROM subjects s WHERE span = 'r'));

\set overlaps 'SELECT n, count(*) FROM timestamp_windows JOIN timestamp_range ON r && w GROUP BY n'
SELECT unnest(ARRAY[
	all_right(name || ' overlaps', ARRAY[query]),
	cmp_ok(measured(query, 'Probes From Memory', 'count'), '>', 20::numeric, 'and one scan answers')])
FROM subjects s, spelled(joined('count(*)', 'LEFT', coalesce(span || ' && w', 't0 <= b AND t1 >= a')), s) AS query;

BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT is(measured(:'overlaps', 'Probes From Memory', 'count'), 0::numeric, 'but not in a serializable transaction');
COMMIT;

BEGIN;
SELECT format('INSERT INTO %1$I SELECT * FROM %1$I WHERE id %% 9 = 0', name),
	   format('DELETE FROM %I WHERE id BETWEEN 300 AND 450', name)
FROM subjects \gexec
SELECT try_forms('with its own changes', 0.15);
COMMIT;

-- Infinite bounds, on both sides of the join

CREATE TABLE ends AS
SELECT row_number() OVER () AS n, round, a, b, CASE WHEN a > b THEN NULL ELSE tsrange(a, b, brackets) END AS w
FROM unnest('{-infinity, 2000-01-01, 2000-01-01 00:00:00.000001, infinity, NULL}'::timestamp[]) AS a,
	 unnest('{-infinity, 2000-01-01, 2000-01-01 00:00:00.000001, infinity, NULL}'::timestamp[]) AS b,
	 unnest('{"[)", "[]", "(]", "()"}'::text[]) AS brackets, generate_series(1, 6) AS round
ORDER BY round;
CREATE TABLE endless AS SELECT a AS t0, b AS t1, w AS r FROM ends WHERE round = 1;
CREATE INDEX ON endless USING :method (r);
CREATE INDEX ON endless USING :method (t0, t1);
VACUUM ANALYZE ends, endless;
SELECT cmp_ok(measured('SELECT count(*) FROM ends JOIN endless ON r && w', 'Probes From Memory', 'count'),
			  '>', 100::numeric, 'the edges of windows may be infinite');
SELECT all_right('infinite bounds', ARRAY(
	SELECT format('SELECT n, count(*) FROM ends JOIN endless ON %s GROUP BY n', condition)
	FROM unnest(ARRAY['r && w', 'r @> a', 'r @> w', 'r &> w', 't0 <= b AND t1 >= a', 't0 < b AND t1 > a', 't0 <= a']) AS condition));

-- Many rows for each probe.  Each instant is asked for 200 times.

CREATE TABLE long_history AS SELECT int4range(i - 1 - i * 79 % 30011, i) AS r FROM generate_series(1, 150000) AS i;
CREATE INDEX ON long_history USING :method (r);
CREATE TABLE instants AS SELECT i % 12 * 15000 - 14000 AS at FROM generate_series(1, 2400) AS i;
VACUUM ANALYZE long_history, instants;
SET work_mem = '16MB';
\set timeline 'SELECT at, count(r) FROM instants LEFT JOIN long_history ON r @> at GROUP BY at'
SELECT cmp_ok(measured(:'timeline', 'Probes From Memory', 'count'), '>', 12::numeric, 'a long history is scanned once');
SELECT is(outcome(:'timeline', 'count'),
		  outcome('SELECT at, 200 * (SELECT count(*) FROM long_history WHERE r @> at) FROM instants GROUP BY at', 'seq'),
		  'and that gives the counts of a sequential scan');
RESET work_mem;

-- The table need not fit in memory.  Too many reversed rows are left to probes.

INSERT INTO timestamp_range SELECT t.* FROM timestamp_range t, generate_series(1, 6);
INSERT INTO int8_pair (id, t0, t1) SELECT id, t1, t0 FROM int8_pair WHERE id % 10 = 0;
SET work_mem = '64kB';
SELECT all_right('with little work_mem', ARRAY[:'overlaps']);
SELECT cmp_ok(measured(:'overlaps', 'Probes From Memory', 'count'), '>', 20::numeric, 'the windows are taken in parts');
RESET work_mem;
SELECT all_right('with many reversed rows', ARRAY['SELECT count(*) FROM int8_windows JOIN int8_pair ON t0 <= b AND t1 >= a']);

SELECT * FROM finish();
