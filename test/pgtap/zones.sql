-- Comparisons among dates, timestamps and timestamptz in awkward time zones, and
-- derived conditions written by hand.
\ir lib/setup.sql

-- Each zone, and a moment near which its offset changes, if it ever does.
CREATE TABLE zones (zone text, moment timestamp);
INSERT INTO zones VALUES
	('UTC+72', '2024-01-10'), ('UTC-167:59', '2024-01-10'),
	('America/New_York', '2024-03-10 07:00'), ('America/New_York', '9024-11-07 06:00'),
	('Pacific/Apia', '2011-12-30 10:00'), ('America/Juneau', '1867-10-19 00:30'),
	('AAA100BBB-100,M3.2.0,M11.1.0', '2024-03-14'), ('AAA-160BBB160,M3.2.0,M11.1.0', '2024-11-09'),
	('UTC-100', '294276-12-30'), ('UTC+100', '294276-12-30'),
	('UTC-100', '4714-11-25 BC'), ('UTC+100', '4714-11-25 BC');

-- Times around a moment, as far as they exist.
CREATE FUNCTION around(moment timestamp, step interval, steps int) RETURNS SETOF timestamp LANGUAGE sql AS $$
	SELECT moment + n * step FROM generate_series(-steps, steps) AS n
	WHERE CASE WHEN moment > '200000-01-01' THEN n * step <= '294276-12-31 23:59:59.999999' - moment
			   WHEN moment < '4000-01-01 BC' THEN n * step >= '4714-11-24 BC' - moment ELSE true END
	UNION ALL VALUES (timestamp 'infinity'), ('-infinity')
$$;

CREATE TABLE t (ts tsrange, tz tstzrange, d daterange);
CREATE INDEX ON t USING :method (ts);
CREATE INDEX ON t USING :method (tz);
CREATE INDEX ON t USING :method (d);
CREATE TABLE probes (ts timestamp, tz timestamptz, d date);

-- Returns the comparisons for which the index and the table differ.
CREATE FUNCTION differences(zone text, moment timestamp) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
	query text;
BEGIN
	PERFORM set_config('timezone', 'UTC', true);
	TRUNCATE t, probes;
	INSERT INTO t SELECT tsrange(x, NULL), tstzrange(x, NULL), daterange(x::date, NULL)
	FROM around(moment, '90 min', 150) AS x;
	INSERT INTO t (d) VALUES ('[294277-01-01,)'), ('[294277-01-02,)'), ('[5000000-01-01,)');
	INSERT INTO probes SELECT x, x, x FROM around(moment, '21 h', 10) AS x UNION
	SELECT x, x, x FROM around(moment, '30 min', 3) AS x;
	INSERT INTO probes (d) VALUES ('294277-01-01');
	PERFORM set_config('timezone', zone, true);

	FOR query IN
		SELECT format('SELECT p.ctid, (SELECT sum(hashtid(t.ctid)) FROM t WHERE lower(t.%s) %s p.%s) FROM probes AS p',
					  indexed, operator, value)
		FROM unnest('{ts, tz, d}'::text[]) AS indexed, unnest('{ts, tz, d}'::text[]) AS value,
			 unnest('{<, <=, =, >=, >}'::text[]) AS operator
		WHERE indexed <> value
	LOOP
		IF plan_of(query, 'index') !~ 'Index Cond.*tide_where' OR digest_of(query, 'index') <> digest_of(query, 'seq') THEN
			RETURN NEXT query;
		END IF;
	END LOOP;
END
$$;
SET jit = off;
SELECT is(ARRAY(SELECT differences(zone, moment)), '{}', format('%s around %s', zone, moment)) FROM zones;

-- The margin is no wider than the zone makes necessary.
CREATE TABLE minutes AS SELECT tsrange(x, x + '10 min') AS r
FROM generate_series(timestamp '2024-03-05', '2024-03-15', '1 min') AS x;
CREATE INDEX ON minutes USING :method (r);
ANALYZE minutes;
\set hour 'SELECT ctid FROM minutes WHERE lower(r) BETWEEN timestamptz ''2024-03-10 12:00+00'' AND timestamptz ''2024-03-10 13:00+00'''
SET timezone = 'UTC+72';
SELECT agrees(:'hour', 'index', 'an hour at a fixed offset');
SELECT is(measured(:'hour', 'Rows Removed by Filter', 'index'), 0::numeric, 'has no margin');
SET timezone = 'America/New_York';
SELECT agrees(:'hour', 'index', 'an hour near a change to summer time');
SELECT is(measured(:'hour', 'Rows Removed by Filter', 'index'), 60::numeric, 'has a margin of an hour');

-- A plan that is kept follows the setting.
SET enable_seqscan = off;
PREPARE kept AS SELECT count(*) FROM minutes WHERE lower(r) < timestamptz '2024-03-10 00:00+00';
SET timezone = 'UTC+72';
SELECT results_eq('kept', 'VALUES (2 * 1440::bigint)', 'a prepared statement in one zone');
SET timezone = 'UTC-72';
SELECT results_eq('kept', 'VALUES (8 * 1440::bigint)', 'and in another');
RESET enable_seqscan;

SELECT ok(state = '22023' AND detail <> '' AND hint <> '', format('tide_where(%s) is refused', arguments))
FROM (VALUES ($$0, 'lower <', 1$$), ($$4000000000, 'lower <', 1$$), ($$'numrange', 'lower <', 1$$),
			 ($$NULL, 'lower <', 1$$), ($$'int4range', NULL, 1$$), ($$'int4range', '', 1$$),
			 ($$'int4range', 'lower', 1$$), ($$'int4range', 'lower <>', 1$$), ($$'int4range', 'middle <', 1$$),
			 ($$'int4range', 'lower <', '1'$$), ($$'int4range', 'lower <', now()$$), ($$'tsrange', 'lower <', 1$$),
			 ($$'tsrange', 'duration <', 1$$), ($$'daterange', 'duration <', interval '1 day'$$),
			 ($$'int4range', 'lower_bound <', int8range(1, 2)$$), ($$'int4range', 'isempty <', true$$),
			 ($$'int4range', 'isempty =', 1$$)) AS a (arguments),
	 error_of(format('SELECT tide_where(%s)', arguments));

SELECT finish();
