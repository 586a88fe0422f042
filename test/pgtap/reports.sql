-- Reports from an index give the answers and the errors of an unindexed twin.
\ir lib/setup.sql
\ir lib/reports.sql

CREATE FUNCTION try_reports(phase text, n integer) RETURNS SETOF text LANGUAGE sql SET role = pg_read_all_data AS $$
	SELECT all_right(format('%s, %s', description, phase), forms, 'Tide(Aggregate|Count)|One-Time Filter: false', 'anything')
	FROM (VALUES
		('a window', reports(4 * n, '$t WHERE $overlap')),
		('all ordinary rows', reports(n, '$t WHERE id > 0')),
		('the edges of the types', reports(2 * n, '$t WHERE id < 100')),
		('a join', reports(n, 'windows w, $t WHERE $joined', other => 'w.label')),
		('a left join', reports(n, 'windows w LEFT JOIN $t ON $joined', other => 'w.w'))) AS v (description, forms)
$$;

SELECT try_reports('before VACUUM', 4);
VACUUM;
SELECT try_reports('after VACUUM', 12);
SET timezone = 'America/New_York';
SELECT try_reports('in another zone', 6);

-- A block's header may show values, although each of its matches is NULL.
SELECT all_right('extremes of what is mostly NULL', ARRAY(
	SELECT format('SELECT count(*), %s FROM $t WHERE $lo < hour(%s) AND $hi = hour(%2$s)', measure, at)
	FROM unnest(ARRAY['bool_and(i2 > -99)', 'bool_or(i4 > -99)', 'min(i8 / 1000000000)', 'max(am / 1000)', 'bool_and(i2 < id)',
					  'max(date_trunc(''year'', ts))']) AS measure, generate_series(450, 2400, 300) AS at), names => 'ranged');

SELECT all_right('scales are kept', ARRAY[
	'SELECT count(*), sum(n), avg(n), sum(n * n2), sum(n + pr), min(n2), max(pr), max(n2 * pr), min(n2 + 1) FROM $t WHERE $overlap',
	'SELECT n2, pr, count(*), sum(n), sum(coalesce(n, 0)), sum(least(n, 1.00)), sum(greatest(1.0, n)) FROM $t WHERE $overlap GROUP BY 1, 2',
	'SELECT id, count(*), min(n), max(n * 1.0), sum(n), avg(n), sum(i8), avg(i8), sum(f4), avg(f4), max(iv), sum(iv) FROM $t GROUP BY id',
	'SELECT count(*), sum(n), avg(n), sum(n * n) FROM $t WHERE n > ''-Infinity'' AND n < ''Infinity''',
	'SELECT n::text, scale(n), count(*) FROM $t GROUP BY 1, 2',
	'SELECT count(*), sum(i4 * extract(epoch FROM least(coalesce($hi, $b), $b) - greatest($lo, $a))) FROM $t WHERE $overlap GROUP BY s'],
	draws => 3);

SELECT all_right('expressions with parts that are none', ARRAY[
	'SELECT count(*), max(CASE s WHEN ''s6'' THEN v WHEN long THEN s END), max((ARRAY[i2, i4])[1:abs(id) % 3]) FROM $t',
	'SELECT (i2, s) < (i4, v), count(*), max(ARRAY[i2, 1]::text[]) FROM $t GROUP BY 1']
	|| CASE WHEN current_setting('server_version_num')::int >= 160000 THEN
		ARRAY['SELECT s IS JSON, count(*), max(json_object(''a'': i4 RETURNING text)) FROM $t GROUP BY 1'] END);

SELECT all_right('a condition that is also grouped by', ARRAY[
	'SELECT k IS NULL, count(*), sum(i4) FROM $t WHERE k IS NULL GROUP BY 1',
	'SELECT k = 1, k IN (1, 3), count(*) FILTER (WHERE k = 1), sum(i4) FROM $t WHERE k IN (1, 3) GROUP BY 1, 2',
	'SELECT k = w.kind, k, count(*) FILTER (WHERE k = w.kind), sum(i4) FROM windows w LEFT JOIN $t ON $joined GROUP BY 1, 2'],
	names => 'made|parted', draws => 2);
SELECT all_right('groups of partitions that cannot be hashed', '{"SELECT m, count(*), sum(n) FROM $t GROUP BY m"}', names => 'parted');

SELECT all_right('buckets whose other arguments are not constant', ARRAY[
	'SELECT date_bin(''3 days'', $lo, date_trunc(''year'', now())), count(*) FROM $t GROUP BY 1',
	'SELECT date_trunc(left(''day'' || current_setting(''work_mem''), 3), $hi), count(*) FROM $t GROUP BY 1']);

SELECT all_right('great expressions', ARRAY[
	format('SELECT count(*), sum(%s i4 %s) FROM $t WHERE id > 0', repeat('least(coalesce(', 20), repeat(', i2), id) + 1', 20)),
	format('SELECT count(*), sum(%s i4 %s) FROM $t WHERE id > 0', repeat('CASE WHEN (', 30), repeat(') > 3 THEN i2 ELSE id END', 30)),
	(SELECT format('SELECT count(*), max(concat(%s)) FROM $t', string_agg(format('n2 + %s, s', n), ', ')) FROM generate_series(1, 45) AS n),
	(SELECT format('SELECT count(*), sum(CASE %s END) FROM $t', string_agg(format('WHEN i2 = %s THEN n', n), ' ')) FROM generate_series(1, 40) AS n),
	(SELECT format('SELECT count(DISTINCT s), %1$s FROM $t WHERE $overlap GROUP BY %1$s', string_agg('i4 / ' || n, ', ')) FROM generate_series(1, 32) AS n)]);

SELECT all_right('an oid is unsigned, and its integer is not', ARRAY[
	'SELECT o, count(*), min(o), max(o::int4), sum(o::int4), sum(o::int8), max(i4::oid), count(DISTINCT o) FROM $t GROUP BY 1',
	'SELECT count(*), min(o), max(o), min(o::int4), max(i4::oid) FROM $t WHERE o::int4 < 0'], names => 'oid');

SELECT all_right('what guards an error is heeded', ARRAY[
	'SELECT sum(CASE WHEN i4 <> 0 THEN 100 / i4 END), sum(CASE i2 WHEN 0 THEN 0 ELSE 100 % i2 END) FROM $t',
	'SELECT sum(coalesce(id, 1 / (id - id))), count(CASE WHEN n <> 0 THEN 1 / n END) FROM $t',
	'SELECT count(*), bool_or(i4 <> 0 AND 100 / i4 > 3), bool_and(n = 0 OR 1 / n < 9) FROM $t',
	'SELECT sum(100 / i4) FILTER (WHERE i4 <> 0), sum(ln(n2)) FILTER (WHERE n2 > 0) FROM $t',
	'SELECT 100 / i4, count(*) FROM $t WHERE i4 <> 0 GROUP BY 1',
	'SELECT sum(CASE WHEN id < -999 THEN i4 / (SELECT 0) END), sum(i4 + (SELECT 1 / (random() * 0)::int)) FILTER (WHERE id < -999) FROM $t',
	'SELECT count(*), max(CASE WHEN isfinite(d) THEN d - date ''2024-01-01'' END) FROM $t',
	'SELECT count(*), max(CASE WHEN id < -999 THEN date_trunc(''never'', $lo) END) FROM $t'], draws => 2);
SELECT all_right('division by zero', ARRAY(
	SELECT format('SELECT count(*), max(%s) FROM $t WHERE id > 0', e)
	FROM unnest('{id / (id - 2000), i8 % (id - id), n / (id * 0), id / (id * 0::float8), m / (id - id)}'::text[]) AS e),
	expected => 'error 22012');
SELECT all_right('numbers out of range', ARRAY(
	SELECT format('SELECT count(*), %s FROM $t', e)
	FROM unnest('{sum(i2 + i2), sum(i4 - 1), sum(i8 * 2), max(i4::int2), min(i4 / -1), max(- i8), max(id * 1e308::float8),
				  min(1e-323::float8 / id) FILTER (WHERE id > 0), sum(abs(id) * 1e304::float8), avg(id * 1e200::float8),
				  sum(id::real * 1e35::real), sum(n2::numeric(4))}'::text[]) AS e),
	expected => 'error 22003');
SELECT all_right('times out of range', ARRAY(
	SELECT format('SELECT count(*), %s FROM $t', e)
	FROM unnest('{max(d + 1), min(d - 1), max(d - d), max(ts + ''1 h''), min(ts - interval ''1 s''), sum(iv)}'::text[]) AS e),
	expected => 'error 22008');
SELECT all_right('a domain''s check', '{"SELECT sum((i4 / 2)::amount) FROM $t WHERE id > 0"}');
SELECT throws_ok('SELECT sum((i4 / 2)::amount) FROM ranged', '23514', NULL, 'which can fail');
SELECT all_right('money fails or wraps around as the server''s does',
				 ARRAY['SELECT count(*), sum(m) FROM $t', 'SELECT count(*), sum(m * 2) FROM $t'],
				 expected => 'anything');

CREATE TABLE late AS SELECT * FROM made_rows(2000, 2500);
BEGIN;
CALL change_all('INSERT INTO $t SELECT * FROM late');
CALL change_all('DELETE FROM $t WHERE id BETWEEN 900 AND 1100 OR id % 97 = 0');
CALL change_all('UPDATE $t SET i4 = id, n = n * 1.0, s = NULL WHERE id % 53 = 1');
SELECT try_reports('with its own changes', 4);
COMMIT;
VACUUM;
SET timezone = 'Asia/Kathmandu';
SELECT try_reports('with tails', 6);

SELECT * FROM finish();
