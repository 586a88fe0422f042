-- TideAggregate returns what the server's own aggregates do, to the letter.
\ir lib/setup.sql
\ir lib/aggregates.sql

INSERT INTO forms (sql) VALUES
	('SELECT count(*), count(id), count($lo), count($hi), count($hi - $lo), min($lo), max($lo), min($hi), max($hi) FROM $t'),
	('SELECT min($hi - $lo), max($hi - $lo), count(*) FROM $t'),
	('SELECT sum($hi - $lo), avg($hi - $lo) FROM $t'),
	('SELECT sum($hi - $lo), avg($hi - $lo), min($lo), count(*) FROM $t WHERE $lo > $at(900)'),
	('SELECT sum($hi - $lo), max($hi), min($hi - $lo) FROM $t WHERE $lo >= $a AND $hi <= $b'),
	('SELECT sum(least($hi, $b) - greatest($lo, $a)), min(least($hi, $b) - greatest($lo, $a)) FROM $t'),
	('SELECT avg(least($b, $hi) - greatest($a, $lo)) FROM $t WHERE $lo < $b AND $hi > $a'),
	('SELECT min(greatest($lo, $a)), max(least($hi, $b)), count(least($hi, $a)), max(least($hi, NULL)) FROM $t'),
	('SELECT sum(coalesce($hi, $b) - $lo), min(coalesce($lo, $a)), count(coalesce($hi, $b) - coalesce($lo, $a)) FROM $t'),
	('SELECT max($hi - $lo), count(*) FILTER (WHERE $r @> $a), sum($hi - $lo) FILTER (WHERE $r && $range($a, $b)) FROM $t'),
	('SELECT sum(upper($r * $range($a, $b)) - lower($r * $range($a, $b))), count(*) FROM $t'),
	('SELECT avg(upper($range($a, NULL, ''()'') * $r) - lower($r * $range($a, NULL, ''()''))), max(upper($r * $range(NULL, $b, ''[]''))) FROM $t'),
	('SELECT min(lower($r)), max(upper($r)), count(upper($r)), sum(upper($r) - lower($r)), max($hi) FROM $t'),
	('SELECT count($lo), min($lo), sum($hi - $lo) FROM $t WHERE $r <@ $range($a, $b)'),
	('SELECT $hi, count(*), min($lo) FROM $t GROUP BY 1'),
	('SELECT n, (SELECT max($hi - $lo) FROM $t WHERE $lo < $at(n)) FROM generate_series(-220, 220, 110) AS n');
INSERT INTO forms (sql, nkeys) VALUES
	('SELECT k, count(*), count(k), min($lo), max($hi - $lo), avg($hi - $lo) FROM $t GROUP BY k', 1),
	('SELECT k, count(*) FILTER (WHERE k = 2), max($hi) FILTER (WHERE k IS NULL) FROM $t GROUP BY k HAVING count(*) > 1', 1),
	('SELECT k, sum($hi - $lo) FROM $t WHERE k = ANY (''{3, 1, NULL, 3, 4294967297}''::int8[]) GROUP BY k', 1),
	('SELECT max($hi), count(*) FROM $t WHERE k = ANY ((SELECT ''{}''::int4[])::int4[])', 1),
	('SELECT j, k, count(*), count(j), max($hi) FROM $t GROUP BY j, k', 2),
	('SELECT j, $lo, k, count(*) FROM $t WHERE k IN (1, 2) AND j IN (2, 1, 2) GROUP BY 1, 2, 3', 2);
INSERT INTO forms (sql, elements) VALUES
	('SELECT sum($lo), avg($lo), sum($hi), avg($hi) FROM $t', 'int'),
	('SELECT $lo / 7, count(*) FROM $t GROUP BY 1', 'int'),
	('SELECT $hi / 30000 / 2, sum($lo) FROM $t GROUP BY 1', 'int'),
	('SELECT $hi / 50000000000000000, count(*) FROM $t GROUP BY 1', 'int'),
	('SELECT date_trunc(''month'', $lo), count(*), sum($hi - $lo) FROM $t GROUP BY 1', 'date|time'),
	('SELECT $hi::date, count(*), min($lo) FROM $t GROUP BY 1', 'date|time'),
	('SELECT date_bin(''100 hours'', $hi, $a), count(*) FROM $t GROUP BY 1', 'time');

SELECT try_forms('before VACUUM', 0.3);
VACUUM;
SELECT try_forms('after VACUUM');
SELECT is(measured('SELECT sum(upper(r) - lower(r)) FROM int4_range', 'Heap Fetches', 'count'), 0::numeric,
		  'which ends the heap fetches');

BEGIN;
SELECT format('INSERT INTO %1$I SELECT * FROM %1$I WHERE id %% 9 = 0', name),
	   format('DELETE FROM %I WHERE id BETWEEN 300 AND 450 OR id > 1190', name)
FROM subjects \gexec
SELECT try_forms('with its own changes', 0.3);
COMMIT;
VACUUM;
SELECT try_forms('with tails', 0.3);

-- Infinite and extreme bounds.  What their lengths are, or whether they fail, depends on the version.

CREATE TABLE extremes AS
SELECT element, low, high
FROM (VALUES ('int2', '{-32768, 0, 32767}'::text[]), ('int4', '{-2147483648, 0, 2147483647}'),
			 ('int8', '{-9223372036854775808, 0, 9223372036854775807}'),
			 ('date', '{-infinity, 4714-11-24 BC, 5874897-12-30, infinity}'),
			 ('timestamp', '{-infinity, 4714-11-24 BC, 294276-12-31, infinity}'),
			 ('timestamptz', '{-infinity, 4714-11-24 BC, 294276-12-31, infinity}')) AS e (element, points),
	 unnest(points || NULL::text) WITH ORDINALITY AS l (low, i), unnest(points || NULL::text) WITH ORDINALITY AS h (high, j)
WHERE i <= j OR low IS NULL OR element ~ 'int2|timestamp$';

CREATE FUNCTION try_extremes(kind text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
	e elements;
	lo text := CASE kind WHEN 'range' THEN 'lower(r)' ELSE 't0' END;
	hi text := CASE kind WHEN 'range' THEN 'upper(r)' ELSE 't1' END;
BEGIN
	FOR e IN SELECT * FROM elements WHERE kind = 'pair' OR range IS NOT NULL LOOP
		RETURN NEXT all_right(format('extremes of %s in a %s', e.name, kind), ARRAY(
			SELECT format('SELECT %s FROM far_%s_%s WHERE k = %s', format(target, lo, hi), e.name, kind, k)
			FROM generate_series(1, (SELECT count(*) FROM extremes WHERE element = e.name)) AS k,
				 unnest(ARRAY['min(%s), max(%s), count(%2$s)', 'min(%2$s - %1$s), max(%2$s - %1$s)',
							  'sum(%2$s - %1$s), avg(%2$s - %1$s)']) AS target), 'either');
	END LOOP;
END
$$;
SELECT format('CREATE TABLE far_%1$s_pair AS SELECT k, low::%1$s AS t0, high::%1$s AS t1 '
			  'FROM (SELECT row_number() OVER () AS k, * FROM extremes WHERE element = %1$L) AS e, generate_series(1, 25)', name),
	   format('CREATE INDEX ON far_%s_pair USING %I (k, t0, t1)', name, method())
FROM elements \gexec
SELECT format('CREATE TABLE far_%1$s_range AS SELECT k, CASE WHEN t0 > t1 THEN NULL ELSE %2$s(t0, t1) END AS r FROM far_%1$s_pair', name, range),
	   format('CREATE INDEX ON far_%s_range USING %I (k, r)', name, method())
FROM elements WHERE range IS NOT NULL \gexec
VACUUM;
SELECT try_extremes('pair');
SELECT try_extremes('range');
SELECT all_right('a length or a sum that overflows fails', ARRAY[
	'SELECT max(t1 - t0) FROM far_int2_pair', 'SELECT sum(upper(r) - lower(r)) FROM far_int4_range',
	'SELECT min(t1 - t0) FROM far_int8_pair', 'SELECT sum(t1 - t0) FROM far_date_pair',
	'SELECT sum(least(t1, ''290000-01-01'') - greatest(t0, ''2000-01-01'')) FROM far_timestamp_pair WHERE t0 < ''2000-01-01'' AND t1 > ''2000-01-01'''],
	'error');
SELECT all_right('infinite buckets and limits', ARRAY[
	'SELECT t0::date, count(*) FROM far_timestamp_pair GROUP BY 1',
	'SELECT upper(r), min(lower(r)) FROM far_date_range GROUP BY 1',
	'SELECT t1 / 3, sum(t0), avg(t1) FROM far_int8_pair GROUP BY 1',
	'SELECT sum(least(t1, ''-infinity'') - t0), min(least(t1, ''-infinity'') - t0) FROM timestamp_pair',
	'SELECT avg(coalesce(t1, ''infinity'') - t0) FROM timestamp_pair',
	'SELECT max(t1 - greatest(t0, ''infinity'')) FROM date_pair'], 'either');

-- A constructor's brackets, and casts, may move a bound away from its column.

CREATE TABLE moved AS SELECT s::int4 AS t0, e::int4 AS t1, date_at(s) AS d0, date_at(e) AS d1,
	timestamp_at(s) AS s0, timestamp_at(e) AS s1 FROM points;
VACUUM ANALYZE moved;
CREATE FUNCTION try_constructor(made text, lo text, hi text, middle text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	result text;
BEGIN
	EXECUTE format('CREATE INDEX moved_idx ON moved USING %I (%s)', method(), made);
	result := all_right(made, ARRAY(
		SELECT format('SELECT ' || form, made, lo, hi, middle)
		FROM unnest(ARRAY[
			'min(%2$s), count(%2$s) FROM moved', 'max(%3$s) FROM moved', 'sum(%3$s - %2$s) FROM moved',
			'sum(upper(%1$s) - lower(%1$s)) FROM moved', '%2$s, count(*) FROM moved GROUP BY 1',
			'%3$s, count(*) FROM moved GROUP BY 1', 'min(greatest(%2$s, %4$s)), max(coalesce(%3$s, %4$s)) FROM moved'])
			AS form), 'any');
	DROP INDEX moved_idx;
	RETURN result;
END
$$;
SELECT try_constructor(format('%s(%s, %s, %L)', range, lo, hi, brackets), lo, hi, middle)
FROM (VALUES ('int4range', 't0', 't1', '5000000000'), ('int8range', 't0', 't1', '7'),
			 ('daterange', 'd0', 'd1', 'timestamp ''2000-01-01 12:00'''), ('tsrange', 'd0', 'd1', 'date ''2000-01-01'''),
			 ('tsrange', 's0', 's1', 'timestamptz ''2000-01-01''')) AS c (range, lo, hi, middle),
	 unnest('{"[)", "[]", "(]", "()"}'::text[]) AS brackets;

-- Families of tables, whose members differ in the order of their columns and in their indexes

CREATE TABLE parted (id integer NOT NULL, k integer, r int4range) PARTITION BY RANGE (k);
CREATE TABLE parted_1 (r int4range, gone text, k integer, id integer NOT NULL);
ALTER TABLE parted_1 DROP gone;
ALTER TABLE parted ATTACH PARTITION parted_1 FOR VALUES FROM (1) TO (2);
CREATE TABLE parted_2 PARTITION OF parted FOR VALUES FROM (2) TO (3) PARTITION BY HASH (id);
CREATE TABLE parted_2a PARTITION OF parted_2 FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE parted_2b PARTITION OF parted_2 FOR VALUES WITH (MODULUS 2, REMAINDER 1);
CREATE TABLE parted_empty PARTITION OF parted FOR VALUES FROM (9) TO (10);
CREATE TABLE parted_rest PARTITION OF parted DEFAULT;
INSERT INTO parted SELECT id, k, r FROM int4_range;
CREATE INDEX ON parted USING :method (k, r);

CREATE TABLE elder AS SELECT nullif(id, 5) AS id, k, r FROM int4_range WHERE id < 500;
CREATE TABLE heir (extra text, r int4range, id integer NOT NULL, k integer);
ALTER TABLE heir INHERIT elder;
CREATE TABLE unindexed () INHERITS (heir);
INSERT INTO heir (id, k, r) SELECT id, k, r FROM int4_range;
INSERT INTO unindexed (id, k, r) SELECT id, k, r FROM int4_range WHERE id % 5 = 0;
CREATE INDEX ON elder USING :method (k, r);
CREATE INDEX ON heir USING :method (k, r);
VACUUM ANALYZE parted, elder, heir, unindexed;
DELETE FROM parted WHERE id % 400 = 9;

SELECT all_right(name, ARRAY(SELECT format(form, name) FROM unnest(ARRAY[
	'SELECT count(*), count(id), count(r), avg(upper(r) - lower(r)), min(lower(r)) FROM %s',
	'SELECT k, upper(r) / 50000, sum(upper(r) - lower(r)) FROM %s GROUP BY 1, 2',
	'SELECT k, count(*) FROM %s WHERE r <@ ''[-150000, 0)'' AND k IN (1, 2) GROUP BY 1',
	'SELECT max(upper(r)), count(*) FROM %s WHERE k = (SELECT 2)',
	'SELECT n, (SELECT ARRAY[count(*), sum(upper(r))] FROM %s WHERE k = n) FROM generate_series(0, 10) AS n']) AS form))
FROM unnest('{parted, elder}'::text[]) AS name;
SELECT is(measured('SELECT sum(upper(r)) FROM parted WHERE k = current_setting(''enable_sort'')::bool::int',
				   'Subplans Removed', 'count'), 4::numeric, 'partitions are pruned at run time');
SELECT all_right('a join to partitions', ARRAY[
	'SELECT n, count(id), sum(upper(r) - lower(r)) FROM generate_series(-300, 300, 7) AS n LEFT JOIN parted ON r @> n * 1000 GROUP BY n',
	'SELECT n, count(*) FROM generate_series(0, 4) AS n JOIN parted ON k = n GROUP BY n']);

-- More groups than fit in memory

CREATE TABLE many AS SELECT id % 3 AS k, r FROM trips(1, 9000);
CREATE INDEX ON many USING :method (k, r);
VACUUM ANALYZE many;
DELETE FROM many WHERE lower(r) BETWEEN trip_time(0) AND trip_time(100);
SET work_mem = '64kB';
SELECT all_right('with little work_mem', ARRAY[
	'SELECT k, date_trunc(''second'', lower(r)), avg(upper(r) - lower(r)), count(*) FILTER (WHERE k = 1) FROM many GROUP BY 1, 2']);
RESET work_mem;

SELECT * FROM finish();
