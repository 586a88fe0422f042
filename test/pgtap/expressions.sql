-- An indexed expression stands in for a query's only where the two have the same
-- value and order, and reading the index never evaluates it.
\ir lib/setup.sql
\ir lib/aggregates.sql

CREATE TABLE t AS
SELECT id, k::int4, j, s::int4 AS i0, e::int4 AS i1, date_at(s) AS d0, date_at(e) AS d1,
	   timestamp_at(s) AS s0, timestamp_at(e) AS s1, timestamptz_at(s) AS z0, timestamptz_at(e) AS z1,
	   s::int4::oid AS o0, e::int4::oid AS o1, CASE WHEN NOT is_special THEN int4range(s::int4, e::int4) END AS r
FROM points;
-- Open rows match every window but the empty one, and no key is 9.
CREATE TABLE windows AS
SELECT n, wk, int4range(a, b) AS wi, daterange(date_at(a), date_at(b)) AS wd,
	   tsrange(timestamp_at(a), timestamp_at(b)) AS ws, tstzrange(timestamptz_at(a), timestamptz_at(b)) AS wz
FROM (VALUES (1, 1, -100, 50), (2, 9, 0, 0), (3, 3, 900, 990), (4, 0, 20, 30)) AS w (n, wk, a, b);
VACUUM ANALYZE t, windows;

-- Builds an index, and tests that it serves one query and harms none of the forms.
CREATE FUNCTION try_index(columns text, served text, node text, forms text[], VARIADIC words text[])
RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('CREATE INDEX t_idx ON t USING %I (%s)', method(), columns);
	RETURN NEXT agrees(format(served, VARIADIC words), 'count', format('(%s) is used', columns), node);
	RETURN NEXT unharmed('and changes no answer', ARRAY(SELECT format(form, VARIADIC words) FROM unnest(forms) AS form));
	DROP INDEX t_idx;
END
$$;

-- Where a left join finds no row, an expression that is not strict still has a value.

CREATE FUNCTION or_all(r int4range) RETURNS int4range LANGUAGE plpgsql IMMUTABLE
	AS $$ BEGIN RETURN coalesce(r, '[-999,999)'); END $$;

SELECT try_index(format('(%s)', span), 'SELECT n, count(*) FROM windows LEFT JOIN t ON %s && %s GROUP BY n', 'TideAggregate',
	ARRAY(SELECT format('SELECT n, %s FROM windows LEFT JOIN t ON %%1$s && %%2$s GROUP BY n', target)
		  FROM unnest(ARRAY[
			  'count(%1$s)', 'max(upper(%1$s))', 'min(lower(%1$s))', 'count(lower(%1$s)), count(upper(%1$s))',
			  'count(*) FILTER (WHERE %1$s IS NULL)', 'count(*) FILTER (WHERE %1$s IS NOT NULL)',
			  'count(*) FILTER (WHERE upper_inf(%1$s))', 'count(*) FILTER (WHERE %1$s @> %2$s)',
			  'count(upper(%1$s * %2$s))', 'max(least(upper(%1$s), upper(%2$s)))']) AS target), span, w)
FROM (VALUES ('int4range(i0, i1)', 'wi'), ('int4range(coalesce(i0, -999), coalesce(i1, 999))', 'wi'),
			 ('int4range(least(i0, -5), greatest(i1, -5))', 'wi'), ('coalesce(r, ''[1,5)'')', 'wi'), ('or_all(r)', 'wi'),
			 ('CASE WHEN r IS NULL THEN ''[7,8)'' ELSE r END', 'wi'), ('daterange(coalesce(d0, ''-infinity''), d1)', 'wd'),
			 ('tsrange(s0, coalesce(s1, ''infinity''))', 'ws'), ('tstzrange(z0, coalesce(z1, ''2100-01-01 00:00+00''))', 'wz'))
	AS s (span, w);

SELECT try_index(format('(%s), r', key), 'SELECT n, count(*) FROM windows LEFT JOIN t ON r && wi AND %s = 3 GROUP BY n', 'TideAggregate',
	ARRAY(SELECT format('SELECT n, %s FROM windows LEFT JOIN t ON r && wi AND %%1$s = %s GROUP BY n', target, value)
		  FROM unnest(ARRAY['count(%1$s)', 'count(*) FILTER (WHERE %1$s = 0)', 'count(*) FILTER (WHERE %1$s IS NULL)']) AS target,
			   unnest('{3, wk}'::text[]) AS value), key)
FROM unnest(ARRAY['coalesce(k, 0)', 'greatest(j, 0) * 3', 'CASE WHEN k > 1 THEN k ELSE 0 END', 'num_nulls(k) * 3']) AS key;

SELECT try_index(format('(%s), (%s)', lo, hi),
	'SELECT n, count(*) FROM windows LEFT JOIN t ON %1$s < upper(%3$s) AND %2$s > lower(%3$s) GROUP BY n', 'TideAggregate',
	ARRAY(SELECT format('SELECT n, %s FROM windows LEFT JOIN t ON %%1$s < upper(%%3$s) AND %%2$s > lower(%%3$s) GROUP BY n', target)
		  FROM unnest(ARRAY['count(%1$s), count(%2$s)', 'min(%1$s)', 'max(%2$s)', 'sum(%2$s - %1$s)']) AS target), lo, hi, w)
FROM (VALUES ('coalesce(i0, -999)', 'coalesce(i1, 999)', 'wi'), ('s0', 'coalesce(s1, ''2100-01-01'')', 'ws')) AS s (lo, hi, w);

-- A cast that changes no bit may change the order, and a domain hides a constructor.

CREATE DOMAIN whole AS int4;
CREATE DOMAIN moment AS timestamp;
CREATE DOMAIN stretch AS int4range;
CREATE DOMAIN checked_stretch AS stretch CHECK (NOT VALUE @> 5000 OR upper_inf(VALUE));
CREATE DOMAIN days AS daterange;
CREATE DOMAIN period AS tsrange;

CREATE TABLE bound_forms AS SELECT ARRAY[
	'SELECT ARRAY(SELECT %1$s FROM t ORDER BY 1 LIMIT 900)', 'SELECT ARRAY(SELECT %2$s FROM t ORDER BY 1 DESC NULLS LAST LIMIT 5)',
	'SELECT min(%1$s) FROM t', 'SELECT min(%2$s), max(%2$s), count(*) FROM t', 'SELECT %2$s, count(*), max(%1$s) FROM t GROUP BY 1',
	'SELECT count(*) FROM t WHERE %1$s < %4$s', 'SELECT id FROM t WHERE %2$s >= %4$s',
	'SELECT count(*) FILTER (WHERE %2$s > %4$s), min(greatest(%1$s, %4$s)) FROM t',
	'SELECT id FROM t WHERE %1$s < %4$s OR %2$s IS NULL', 'SELECT id FROM t WHERE %2$s > %1$s'] AS forms;

SELECT try_index(columns, 'SELECT count(*) FROM t WHERE %3$s', 't_idx', forms, lo, hi, condition, middle)
FROM bound_forms, (VALUES
	('(o0::int4), (o1::int4)', 'o0', 'o1', 'o1::int4 > 100', '50::oid'),
	('int4range(o0::int4, o1::int4)', 'o0', 'o1', 'int4range(o0::int4, o1::int4) @> 100', '50::oid'),
	('i0, i1', 'i0::oid', 'i1::oid', 'i1 > 100', '50::oid'),
	('r', 'lower(r)::oid', 'upper(r)::oid', 'r @> 100', '50::oid'),
	('int4range(i0, i1)', 'i0::oid', 'i1::oid', 'int4range(i0, i1) @> 100', '50::oid'),
	('(i0::whole), (i1::whole)', 'i0', 'i1::whole', 'i1::whole > 100', '50'),
	('(r::stretch)', 'lower(r)', 'upper(r::stretch)', 'r::stretch @> 100', '50'),
	('(int4range(i0, i1)::stretch)', 'i0', 'i1', 'int4range(i0, i1)::stretch @> 100', '50'),
	('(int4range(i0, i1)::checked_stretch)', 'i0', 'i1', 'int4range(i0, i1)::checked_stretch @> 100', '50'),
	('(daterange(d0, d1, ''[]'')::days)', 'd0', 'd1', 'daterange(d0, d1, ''[]'')::days @> date_at(100)', 'date_at(50)'),
	('k, (tsrange(s0, s1)::period)', 's0', 's1', 'tsrange(s0, s1)::period @> timestamp_at(100)', 'timestamp_at(50)'),
	('(tsrange(s0::moment, s1::moment)::period)', 's0', 's1::moment',
	 'tsrange(s0::moment, s1::moment)::period @> timestamp_at(100)', 'timestamp_at(50)')
) AS s (columns, lo, hi, condition, middle);

-- Rows that are not yet vacuumed take their values from the index.  Once the
-- setting is on, the index's functions fail, as they may for another user.

CREATE FUNCTION tripwire(value anyelement) RETURNS anyelement LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
	IF current_setting('test.armed') THEN
		RAISE 'an index expression was evaluated';
	END IF;
	RETURN value;
END
$$;
SET test.armed = off;
CREATE TABLE wired_key AS SELECT id, k, r FROM t;
CREATE TABLE wired_range AS TABLE wired_key;
CREATE TABLE wired_pair AS SELECT id, k, i0, i1 FROM t;
CREATE INDEX ON wired_key USING :method (tripwire(k), r);
CREATE INDEX ON wired_range USING :method (k, tripwire(r));
CREATE INDEX ON wired_pair USING :method (tripwire(k), i0, i1);
CREATE TABLE probes AS SELECT n, int4range(n - 200, n - 190) AS w FROM generate_series(1, 400) AS n;
VACUUM ANALYZE wired_key, wired_range, wired_pair, probes;
SELECT format('UPDATE %I SET id = -id WHERE id %% 5 = 0', name), format('DELETE FROM %I WHERE id %% 7 = 0', name)
FROM unnest('{wired_key, wired_range, wired_pair}'::text[]) AS name \gexec
SET test.armed = on;

CREATE TABLE unwired (node text, query text);
INSERT INTO unwired VALUES
	('TideCount', 'SELECT count(*) FROM wired_key WHERE r && ''[0,100)'''),
	('TideAggregate', 'SELECT sum(upper(r) - lower(r)), min(lower(r)) FROM wired_key'),
	('TideAggregate', 'SELECT upper(r) / 10, count(*) FROM wired_key GROUP BY 1'),
	('TideAggregate', 'SELECT count(*) FROM probes JOIN wired_key ON r && w'),
	('TideAggregate', 'SELECT n, max(upper(r)) FROM probes LEFT JOIN wired_key ON r && w GROUP BY n'),
	('TideAggregate', 'SELECT k, count(*) FROM wired_range GROUP BY k'),
	('TideAggregate', 'SELECT k, count(k) FROM wired_range WHERE k IN (1, 2) GROUP BY k'),
	('TideAggregate', 'SELECT max(i1 - i0), count(i1) FROM wired_pair'),
	('TideAggregate', 'SELECT count(*) FROM probes JOIN wired_pair ON i0 <= n AND i1 >= n'),
	('TidePeak', 'SELECT tide_peak(i0, i1) FROM wired_pair');

CREATE FUNCTION try_unwired(who text) RETURNS SETOF text LANGUAGE sql AS $$
	SELECT is(coalesce(harm_to(query), CASE WHEN plan_of(query, 'count') !~ node THEN 'no ' || node END), NULL,
			  format('%s: %s', who, query))
	FROM unwired
$$;
SELECT try_unwired('the owner');
SELECT cmp_ok(measured('SELECT count(*) FROM probes JOIN wired_key ON r && w', 'Probes From Memory', 'count'),
			  '>', 0::numeric, 'sorted bounds were among them');

DROP ROLE IF EXISTS regress_tide_reader;
CREATE ROLE regress_tide_reader;
GRANT SELECT ON ALL TABLES IN SCHEMA public TO regress_tide_reader;
REVOKE EXECUTE ON FUNCTION tripwire FROM PUBLIC;
SET test.armed = off;
SET ROLE regress_tide_reader;
SELECT unharmed('nor does a reader need the right to execute them', ARRAY(SELECT query FROM unwired));
RESET ROLE;
DROP OWNED BY regress_tide_reader;
DROP ROLE regress_tide_reader;

SELECT * FROM finish();
