-- TideAggregate finds the edges of buckets by trial, which no calendar may mislead.
\ir lib/setup.sql
\ir lib/aggregates.sql

-- Rows around changes of offset: by half an hour, at midnight, by a whole day, by odd seconds
CREATE TABLE changes (zone text, at timestamptz);
INSERT INTO changes VALUES
	('America/New_York', '2023-11-05 06:00'), ('America/New_York', '1883-11-18 17:00'),
	('Australia/Lord_Howe', '2023-04-01 15:00'), ('Australia/Lord_Howe', '2023-09-30 15:30'),
	('America/Sao_Paulo', '2018-02-18 02:00'), ('America/Havana', '2023-11-05 05:00'),
	('America/St_Johns', '2006-10-29 02:31'), ('Pacific/Apia', '2011-12-30 10:00'),
	('America/Juneau', '1867-10-19 00:31'), ('Europe/Moscow', '2014-10-25 22:00'),
	('Asia/Kathmandu', '0001-01-01 00:00'), ('Asia/Kathmandu', '0500-03-01 00:00 BC'),
	('Europe/Dublin', '10000-01-01 00:00');
CREATE TABLE t AS
SELECT tstzrange(at + n * step, at + n * step + interval '50 min') AS r
FROM changes, generate_series(-25, 25) AS n, unnest('{4 min, 67 min}'::interval[]) AS step;
CREATE INDEX ON t USING :method (r) WITH (node_capacity = 8);
VACUUM ANALYZE t;

CREATE FUNCTION try_zone(zone text) RETURNS text LANGUAGE plpgsql SET timezone = 'UTC' AS $$
BEGIN
	PERFORM set_config('timezone', zone, true);
	RETURN all_right('buckets in ' || zone, ARRAY(
		SELECT format('SELECT %s, count(*) FROM t GROUP BY 1', format(form, pick('{lower(r), upper(r)}'::text[]), other))
		FROM (SELECT pick(array_agg(c.zone)) FROM changes c) AS o (other), unnest(ARRAY[
			'%s::date', 'date_trunc(''hour'', %s)', 'date_trunc(''day'', %s)', 'date_trunc(''week'', %s)::date',
			'date_trunc(''hour'', %s)::timestamp', 'date_trunc(''month'', %s::date)', 'date_trunc(''day'', %s, %L)',
			'date_bin(''20 min'', %s::timestamp, ''2000-01-01'')', 'date_bin(''25 hours'', %s, ''2000-01-01'')',
			'(%s AT TIME ZONE %L)::date', 'date_bin(''20 min'', %s AT TIME ZONE %L, ''2000-01-01'')']) AS form));
END
$$;
SELECT try_zone(zone) FROM changes GROUP BY zone ORDER BY zone;

SELECT all_right('zones by other names', ARRAY(
	SELECT format('SELECT date_bin(''20 min'', lower(r) AT TIME ZONE %s, ''2000-01-01''), count(*) FROM t GROUP BY 1', zone)
	FROM unnest(ARRAY['''MSK''', '''EST''', '''CET''', '''XST5XDT''', '''+03:30''', 'interval ''2 hours''']) AS zone), 'any');

-- An hour that a change of offset cuts short may begin after the next one does,
-- so a bucket of such buckets can decrease.
CREATE TABLE setbacks (zone text, at timestamptz);
INSERT INTO setbacks VALUES
	('America/St_Johns', '1988-10-30 01:31'), ('America/Goose_Bay', '1988-10-30 02:01'),
	('America/St_Johns', '2006-10-29 02:31'), ('Australia/Lord_Howe', '2023-04-01 15:00');
CREATE TABLE minutes AS
SELECT x - interval '7 min' AS t0, x AS t1
FROM setbacks, generate_series(at - interval '4 hours', at + interval '4 hours', '30 s') AS x;
CREATE INDEX ON minutes USING :method (t0, t1);
VACUUM ANALYZE minutes;
SELECT format('SET timezone = %L', zone), format('SELECT all_right(%L, %L, ''any'')', 'nested buckets in ' || zone, ARRAY(
	SELECT format('SELECT %s, count(*) FROM minutes GROUP BY 1', format(outer_form, format(inner_form, pick('{t0, t1}'::text[]), zone)))
	FROM unnest(ARRAY['%s::date', 'date_trunc(''day'', %s)', '%s::timestamp', 'date_bin(''90 min'', %s, ''2000-01-01'')']) AS outer_form,
		 unnest(ARRAY['date_trunc(''hour'', %s)', 'date_trunc(''hour'', %s, %L)', 'date_trunc(''minute'', %s)',
					  'date_bin(''50 min'', %s, ''2000-01-01'')']) AS inner_form))
FROM setbacks GROUP BY zone ORDER BY zone \gexec
SET timezone = 'UTC';

-- The server's table of a zone's changes ends some centuries ahead, but the changes go on.
CREATE TABLE autumns AS
SELECT tstzrange(first + (7 - extract(dow FROM first)::int) % 7 * interval '1 day' + n * interval '25 min', NULL) AS r
FROM generate_series(2300, 2800) AS year, make_timestamptz(year, 11, 1, 5, 0, 0) AS first, generate_series(0, 4) AS n;
CREATE INDEX ON autumns USING :method (r);
VACUUM ANALYZE autumns;
SELECT all_right('changes of offset in later centuries', ARRAY(
	SELECT format('SELECT date_bin(%L, lower(r) AT TIME ZONE %L, ''2000-01-01''), count(*) FROM autumns GROUP BY 1', stride, zone)
	FROM unnest('{25 min, 35 min, 55 min}'::text[]) AS stride, unnest('{America/New_York, XST5XDT}'::text[]) AS zone));

-- No value is tried for which the expression fails, unless a matching row has it.

CREATE TABLE ancient AS
SELECT timestamp '4714-11-24 BC' + n * interval '30 days' AS t0, timestamp '4700-01-01 BC' + n * interval '1 day' AS t1
FROM generate_series(0, 299) AS n;
CREATE INDEX ON ancient USING :method (t0, t1);
VACUUM ANALYZE ancient;
SELECT all_right('beside a row whose bucket is out of range', ARRAY[
	'SELECT date_trunc(''year'', t0), count(*) FROM ancient WHERE t0 > ''4713-02-01 BC'' GROUP BY 1']);
SELECT all_right('with that row', ARRAY['SELECT date_trunc(''year'', t0), count(*) FROM ancient GROUP BY 1'], 'error');
SELECT all_right('a stride that reaches back beyond all time', ARRAY[
	'SELECT date_bin(''3000000 days'', upper(r), ''1800-01-01''), count(*) FROM t WHERE upper(r) > ''1800-01-01'' GROUP BY 1'], 'any');

-- Buckets are tried with an index page locked, when no query may run.  So these are computed row by row.

CREATE FUNCTION unit() RETURNS text LANGUAGE plpgsql STABLE AS $$ BEGIN RETURN (SELECT 'year' FROM t LIMIT 1); END $$;
SELECT unnest(ARRAY[
	all_right('the unit ' || unit, ARRAY[query]),
	is(measured(query, 'Rows From Summaries', 'count'), 0::numeric, 'is tried on no summary')])
FROM unnest(ARRAY['unit()', 'lower(unit())', '(SELECT ''year'' FROM t LIMIT 1)']) AS unit,
	 format('SELECT date_trunc(%s, lower(r)), count(*) FROM t GROUP BY 1', unit) AS query;
SELECT all_right('an origin from the clock', ARRAY[
	'SELECT date_bin(''1 day'', lower(r), now() - interval ''1 hour''), count(*) FROM t GROUP BY 1',
	'SELECT date_bin(''1 day'', lower(r), current_date), count(*) FROM t GROUP BY 1']);

SET plan_cache_mode = force_generic_plan;
PREPARE by_unit (text) AS SELECT date_trunc($1, lower(r)), count(*) FROM t GROUP BY 1;
SELECT matches(plan_of('EXECUTE by_unit (''day'')', 'count'), 'TideAggregate', 'the unit may be a parameter');
SELECT is(digest_of(format('EXECUTE by_unit (%L)', unit), 'count'),
		  digest_of(format('SELECT date_trunc(%L, lower(r)), count(*) FROM t GROUP BY 1', unit), 'seq'),
		  format('such as %L', unit))
FROM unnest('{hour, century, NULL}'::text[]) AS unit;

PREPARE by_stride (interval) AS
SELECT date_bin($1, upper(r), '1800-01-01'), count(*) FROM t WHERE upper(r) > '1800-01-01' GROUP BY 1;
PREPARE by_local_stride (interval, timestamp) AS
SELECT date_bin($1, t0, $2)::date, count(*) FROM ancient WHERE t0 >= $2 GROUP BY 1;
SELECT unharmed('a stride may be a parameter, however long', ARRAY(
	SELECT format(form, stride)
	FROM unnest(ARRAY['EXECUTE by_stride (%L)', 'EXECUTE by_local_stride (%L, ''4710-01-01 BC'')']) AS form,
		 unnest('{1 day, 900 days, 999999 days, 3000000 days, 100000000 days}'::text[]) AS stride));
SELECT unharmed('or stable', ARRAY[$$
	SELECT date_bin(current_setting('enable_sort')::bool::int * interval '3000000 days', upper(r), '1800-01-01'), count(*)
	FROM t WHERE upper(r) > '1800-01-01' GROUP BY 1$$]);

SELECT * FROM finish();
