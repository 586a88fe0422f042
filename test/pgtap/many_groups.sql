-- Many groups: results that need no combining, arrays of close keys, and runs of regular buckets.
\ir lib/setup.sql
\ir lib/aggregates.sql

-- Three years, with two changes of offset in each
CREATE TABLE t AS
SELECT at AS t0, CASE WHEN i % 97 > 0 THEN at + dice(5000) * interval '1 min' END AS t1,
	   nullif(dice(1500)::int, 7) AS client, i * 1000003::int8 AS wide, 'kind ' || i % 3 AS kind,
	   CASE WHEN i % 1001 = 0 THEN 'NaN' WHEN i % 13 > 0 THEN round(dice(9000) / 7.0, i % 3) END AS amount,
	   dice(64)::float8 AS weight
FROM generate_series(1, 12000) AS i, LATERAL (SELECT timestamptz '1999-01-01' + i * interval '131 min 7 s') AS x (at);
CREATE INDEX ON t USING :method (t0, t1) INCLUDE (client, wide, kind, amount, weight);
VACUUM ANALYZE t;

SELECT $$
	SELECT client, kind, count(*), sum(amount), avg(amount), max(t1), sum(wide), avg(wide), avg(client),
		   sum(t1 - t0), avg(t1 - t0), sum(weight), avg(weight), count(DISTINCT t0::date)
	FROM t GROUP BY 1, 2 HAVING count(*) <> 3$$ AS report \gset

CREATE FUNCTION combines(query text) RETURNS boolean LANGUAGE plpgsql
	SET enable_seqscan = off SET enable_sort = off AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
	RETURN jsonb_path_query_first(plan, 'strict $.** ? (@."Custom Plan Provider" == "TideResults").Plans[0]."Actual Loops"')::numeric > 0;
END
$$;

SET enable_sort = off;
SELECT is(combines(:'report'), false, 'groups that fit in memory are not combined again');
SELECT all_right('and have the server''s results', ARRAY[:'report', 'SELECT client, avg(amount) FROM t GROUP BY 1']);

SET work_mem = '64kB';
SELECT is(combines(:'report'), true, 'groups that have been spilled are');
SELECT all_right('with the same results', ARRAY[:'report']);

-- Of these runs some spill and some do not, in either order.
SELECT all_right('when the node runs again and again', ARRAY[$$
	SELECT n, (SELECT sum(c * client) FROM (SELECT client, count(DISTINCT wide) AS c FROM t WHERE client < n GROUP BY 1) AS s)
	FROM unnest(ARRAY[3, 5, 1400, 4, 900, 0, 6]) AS n$$]);
RESET work_mem;
RESET enable_sort;

CREATE FUNCTION try_zone(zone text) RETURNS text LANGUAGE plpgsql SET timezone = 'UTC' AS $$
BEGIN
	PERFORM set_config('timezone', zone, true);
	RETURN all_right('years of buckets in ' || zone, ARRAY(
		SELECT format('SELECT %s, count(*), sum(client) FROM t GROUP BY 1', format(form, pick('{t0, t1}'::text[])))
		FROM unnest(ARRAY['%s::date', 'date_trunc(''hour'', %s)', 'date_trunc(''day'', %s)', 'date_trunc(''week'', %s)',
						  'date_trunc(''month'', %s)', 'date_bin(''31 hours'', %s, ''2000-01-01'')',
						  'date_trunc(''day'', %s AT TIME ZONE ''America/Havana'')']) AS form));
END
$$;
SELECT try_zone(zone) FROM unnest(ARRAY['UTC', 'America/Sao_Paulo', 'Australia/Lord_Howe']) AS zone;

SELECT * FROM finish();
