-- The differential test on every type of key and of mapped range, with values that collide.
\ir lib/setup.sql

-- On tables this small TideAggregate need not win, so the server's own counting is made dear.
ALTER FUNCTION int8inc(int8) COST 1e14;

CREATE TYPE mood AS ENUM ('sad', 'glad');
ALTER TYPE mood ADD VALUE 'calm' BEFORE 'glad';

-- "whole" keys are not hashed if they stand alone.  "maps" tells the subtypes of ranges.
CREATE TABLE types (type text, whole boolean, maps boolean, samples text[]);
INSERT INTO types VALUES
	('bool', true, false, '{t, f}'),
	('mood', true, false, '{sad, calm, glad}'),
	('oid', true, false, '{0, 1, 2147483648, 4294967295}'),
	('int2', true, true, '{-32768, -1, 0, 1, 32767}'),
	('int4', true, true, '{-2147483648, -1, 0, 1, 2147483647}'),
	('int8', true, true, '{-9223372036854775808, -9223372036854775807, -1, 0, 9223372036854775806, 9223372036854775807}'),
	('money', true, true, '{-92233720368547758.08, -0.01, 0, 0.01, 92233720368547758.07}'),
	('date', true, true, '{-infinity, 4714-11-24 BC, 2000-01-01, 2000-01-02, 5874897-12-31, infinity}'),
	('time', true, true, '{00:00, 00:00:00.000001, 12:00, 24:00}'),
	('timestamp', true, true, '{-infinity, 1999-12-31 23:59:59.999999, 2000-01-01, infinity}'),
	('timestamptz', true, true, '{-infinity, 2000-01-01 00:00+00, 2000-01-01 01:00+01, 2024-01-01, infinity}'),
	('uuid', true, false, '{00000000-0000-0000-0000-000000000000, 00000000-0000-0000-0000-000000000001,
		00000000-0000-0001-0000-000000000000, 00000000-0000-0001-0000-000000000001,
		80000000-0000-0000-8000-000000000000, ffffffff-ffff-ffff-ffff-ffffffffffff}'),
	('float4', false, true, '{-Infinity, -3e38, -1, -1e-45, -0, 0, 1e-45, 1, Infinity, NaN, -NaN}'),
	('float8', false, true, '{-Infinity, -1e308, -1, -5e-324, -0, 0, 5e-324, 1, 1.0000000000000002, Infinity, NaN, -NaN}'),
	('numeric', false, true, ARRAY['-Infinity', '-1e400', '-1', '-1e-400', '0', '0.00', '1e-400', '1.0', '1.00', '1e30',
		(1e30 + 1)::text, (1e30 + 2)::text, '1e400', '2e400', '0.' || repeat('1234', 4000), 'Infinity', 'NaN']),
	('interval', false, true, '{-178000000 years, -300000 years, -1 day, -24:00, -1 day +00:00:01, 1 day -24:00, 0, 1 mon,
		30 days, 720:00, 1 mon -00:00:00.000001, 106751990 days 23:00, 106751991 days, 2562047788:00, 178000000 years}'),
	('timetz', false, true, '{00:00+15:59, 00:00+00, 11:00-01, 12:00+00, 13:00+01, 24:00+00, 24:00-15:59}'),
	('inet', false, true, '{0.0.0.0/0, 200.0.0.1/0, 10.0.0.0/8, 10.9.9.9/8, 10.0.0.0, 10.0.0.1, 10.1.0.0/16, 255.255.255.255, ::/0,
		ffff::/0, ::, ::1, ::ffff:10.0.0.1, 2001:db8::/32, 2001:db8:f::1/32, 2001:db8::1/64, 2001:db8:0:1::/65, ffff:ffff:ffff:ffff::1}'),
	('cidr', false, true, '{0.0.0.0/0, 10.0.0.0/8, 10.0.0.0/9, 10.0.0.0/32, ::/0, 2001:db8::/32, 2001:db8::/96}'),
	('macaddr', false, false, '{00:00:00:00:00:00, 00:00:00:00:00:01, ff:ff:ff:ff:ff:ff}'),
	('macaddr8', false, false, '{00:00:00:00:00:01, 00:00:00:ff:fe:00:00:01, ff:ff:ff:ff:ff:ff:ff:ff}'),
	('text', false, false, ARRAY['', 'a', 'a ', 'A', repeat('long', 2000)]),
	('varchar', false, false, ARRAY['', 'a', 'a ', 'A', repeat('long', 2000)]),
	('bpchar', false, false, ARRAY['', ' ', 'a', 'a  ', ' a', repeat('long', 2000), repeat('long', 2000) || ' ']),
	('bytea', false, false, ARRAY['', '\x00', '\x0000', 'a', 'a ', repeat('long', 2000)]),
	('bit(3)', false, false, '{000, 001, 100}'),
	('varbit', false, false, ARRAY['', '0', '00', '1', '10', '100000000', repeat('10', 20000)]);
UPDATE types SET samples = samples || '{-infinity, infinity}'
WHERE type = 'interval' AND current_setting('server_version_num')::integer >= 170000;
ALTER TABLE types ADD name text;
UPDATE types SET name = substring(type FROM '\w+');

-- A subject is a table with one index.  "source" is a select list that makes a row.  Queries
-- compare the rows "t" with the probes "p", which are made the same way.
CREATE TABLE subjects (name text, source text);
CREATE TABLE queries (subject text, sql text, scans text[]);

CREATE FUNCTION add_subject(name text, source text, columns text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('CREATE TABLE %I AS SELECT id, %s FROM generate_series(1, 100) AS id', name, source);
	EXECUTE format('CREATE TABLE %I AS SELECT id, %s FROM generate_series(1, 12) AS id', name || '_probes', source);
	EXECUTE format('CREATE INDEX %I ON %I USING %I (%s) %s', name || '_idx', name, method(), columns,
				   pick('{"", "WITH (node_capacity = 4)"}'::text[]));
	INSERT INTO subjects VALUES (name, source);
END
$$;

CREATE FUNCTION ask(subject text, output text, conditions text[], scans text[]) RETURNS void LANGUAGE sql AS $$
	INSERT INTO queries
	SELECT subject, format('SELECT p.id, q FROM %I p, LATERAL (SELECT %s FROM %I t WHERE %s OFFSET 0) q',
						   subject || '_probes', output, subject, condition), scans
	FROM unnest(conditions) AS condition
$$;

CREATE FUNCTION answer(query text, scan text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	result text;
BEGIN
	CALL force(scan);
	EXECUTE format('SELECT array_agg(hashtext(a::text) ORDER BY hashtext(a::text)) FROM (%s) a', query) INTO result;
	CALL force('free');
	RETURN result;
END
$$;

-- "any" steers to TideAggregate, which may have to leave the query to the server.
CREATE FUNCTION flaws(query text, scans text[]) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
	truth text := answer(query, 'seq');
	scan text;
BEGIN
	FOREACH scan IN ARRAY scans LOOP
		PERFORM set_config('enable_sort', (scan <> 'order')::text, true);
		IF plan_of(query, scan) !~ (CASE scan WHEN 'index' THEN 'Index Scan using.*Index Cond'
											  WHEN 'only' THEN 'Index Only Scan.*Index Cond'
											  WHEN 'bitmap' THEN 'Bitmap Index Scan.*Index Cond'
											  WHEN 'count' THEN 'Tide(Aggregate|Count)'
											  WHEN 'order' THEN 'tide_order' ELSE '.' END) THEN
			RETURN NEXT format('no %s plan: %s', scan, query);
		ELSIF answer(query, replace(scan, 'any', 'count')) IS DISTINCT FROM truth THEN
			RETURN NEXT format('wrong by %s: %s', scan, query);
		END IF;
	END LOOP;
	RESET enable_sort;
END
$$;

CREATE FUNCTION try_all(phase text) RETURNS SETOF text LANGUAGE sql AS $$
	SELECT unnest(ARRAY[
		is((SELECT string_agg(flaw, E'\n') FROM queries, flaws(sql, scans) AS flaw WHERE subject = name), NULL,
		   format('%s answers %s', name, phase)),
		lives_ok(format('SELECT tide_verify(%L, true)', name || '_idx'), format('%s is sound %s', name, phase))])
	FROM subjects
$$;

-- The expression for a sample of a type, or NULL.
CREATE FUNCTION sample(of_name text) RETURNS text LANGUAGE sql
	RETURN (SELECT format('pick(%L::text[])::%s', samples || NULL::text, type) FROM types WHERE name = of_name);

CREATE FUNCTION span() RETURNS int4range LANGUAGE plpgsql AS $$
DECLARE
	start integer := dice(50);
BEGIN
	RETURN CASE WHEN dice(20) > 0 THEN int4range(start, nullif(start + dice(30)::int, start + 1)) END;
END
$$;

-- Keys of each type, and of a domain over it: alone, and hashed together with another.
DO $$
DECLARE
	y types;
	name text;
BEGIN
	FOR y IN SELECT * FROM types LOOP
		EXECUTE format('CREATE DOMAIN %s_domain AS %s', y.name, y.type);

		-- The server has no operators for a domain over an enum.
		FOREACH name IN ARRAY ARRAY[y.name || '_key', y.name || '_domain_key'] LOOP
			CONTINUE WHEN name = 'mood_domain_key';
			PERFORM add_subject(name, format('%s::%s AS k, span() AS r', sample(y.name),
										  CASE WHEN name ~ 'domain' THEN y.name || '_domain' ELSE y.type END),
							 pick('{"k, r", "r, k"}'::text[]));
			PERFORM ask(name, 'id', '{k = p.k, k <> p.k AND r && p.r, k IS NULL}', '{index}');
			PERFORM ask(name, 'id', '{"k = ANY (ARRAY[p.k, p.k])"}', '{bitmap}');
			CONTINUE WHEN NOT y.whole;
			PERFORM ask(name, 'k, r', '{k = p.k, k <> p.k, r && p.r}', '{only}');
			PERFORM ask(name, 'count(*)', '{k = p.k AND r && p.r}', '{count}');
			PERFORM ask(name, 'k, count(*)', '{r && p.r GROUP BY k}', '{count}');
			PERFORM ask(name, 'count(*)', ARRAY[format('k = ANY (%L::%s[])', y.samples[2:] || y.samples[2:] || NULL::text, y.type)],
					 '{count}');
		END LOOP;

		name := y.name || '_shared';
		PERFORM add_subject(name, format('dice(2) AS a, %s AS k, %1$s AS l, span() AS r', sample(y.name)), 'a, k, l, r');
		PERFORM ask(name, 'id', '{a = p.a AND k = p.k, k = p.k AND l = p.l, k IS NULL AND l = p.l}', '{index}');
	END LOOP;
END
$$;

-- A lone uuid takes both keys of an entry.
SELECT FROM ask('uuid_key', 'count(*), count(k)', '{k IS NULL, k IS NOT NULL, r && p.r, k = p.k AND k IS NULL}', '{count}');
SELECT FROM ask('uuid_key', 'k, upper(r) / 10, count(*)', '{"r && p.r GROUP BY 1, 2"}', '{count}');
SELECT FROM ask('uuid_key', 'upper(r) / 10, k, count(*)', '{"r && p.r GROUP BY 1, 2"}', '{count}');
SELECT FROM ask('uuid_key', 'upper(r)', '{k = p.k ORDER BY 1 LIMIT 3, k = p.k ORDER BY 1 DESC LIMIT 3, k IS NULL ORDER BY 1 LIMIT 3}',
		 CASE WHEN :'is_tide' THEN '{order}' ELSE '{any}' END::text[]);
SELECT FROM add_subject('uuid_pair', sample('uuid') || ' AS k, nullif(dice(9), 0)::int2 AS t0, nullif(dice(9), 0)::int2 AS t1', 'k, t0, t1');
SELECT FROM ask('uuid_pair', 'k, t0, t1', '{k = p.k AND t0 <= p.t1, t0 <> p.t0 AND t1 > p.t1, k IS NULL}', '{only}');
SELECT FROM ask('uuid_pair', 'k, count(*)', '{t0 <= p.t1 GROUP BY k}', '{count}');

-- Three, four and thirty keys: each prefix, gaps, NULLs, and arguments of other types.
DO $$
DECLARE
	n integer;
	name text;
BEGIN
	FOREACH n IN ARRAY '{3, 4, 30}'::integer[] LOOP
		name := 'keys_' || n;
		PERFORM add_subject(name,
			(SELECT string_agg(format('nullif(dice(%s) - 1, 1)::int4 AS k%s', CASE WHEN i <= 4 OR i = n THEN 3 ELSE 1 END, i), ', ')
			 FROM generate_series(1, n) AS i) || ', span() AS r, span() AS s',
			(SELECT string_agg('k' || i, ', ') FROM generate_series(1, n) AS i) || ', r, s');
		PERFORM ask(name, 'id', ARRAY(
			SELECT (SELECT string_agg(format(form, i), ' AND ') FROM generate_series(1, last) AS i)
			FROM unnest(ARRAY[1, 2, 3, n]) AS last, unnest('{k%s = p.k%1$s, k%s = p.k%1$s::int8, k%s IS NULL}'::text[]) AS form),
			'{index}');
		PERFORM ask(name, 'id', '{k3 = p.k3, k2 IS NULL AND k3 = p.k3::int2, k2 = p.k2 AND k3 IS NOT NULL, k2 < p.k2 AND k3 = p.k3,
			k2 = p.k2 + 4294967296, k2 = p.k2 AND k2 = p.k3, k2 <> p.k2, r && p.r AND s && p.s, s @> p.id, s IS NULL}',
			'{index, bitmap}');
		PERFORM ask(name, 'k1, r', '{k1 = p.k1, r && p.r}', '{only}');
		PERFORM ask(name, 'k1, count(*)', '{r && p.r GROUP BY k1}', '{count}');
		PERFORM ask(name, 'k2, count(k3)', '{k1 = p.k1 GROUP BY k2}', '{any}');
		PERFORM ask(name, 'count(*), count(k2), count(s), max(upper(s))', '{k1 = p.k1, k2 IS NULL, s IS NULL, lower(s) < p.id}', '{any}');
	END LOOP;
END
$$;
SELECT FROM add_subject('dates', format('true AS a, %s AS d, %s AS ts, %s AS tz, span() AS r', sample('date'), sample('timestamp'),
								 sample('timestamptz')), 'a, d, ts, tz, r');
SELECT FROM ask('dates', 'id', '{d = p.ts, d = p.tz, d = p.d AND ts = p.d, d = p.d AND ts = p.tz, d = p.d AND ts = p.ts AND tz = p.d,
	a AND d = p.d AND ts = p.ts AND tz = p.ts}', '{index}');
SELECT FROM ask('keys_3', 'upper(r)', '{k1 = p.k1 AND k2 = p.k2 AND k3 = p.k3 ORDER BY 1 LIMIT 2,
	k1 = p.k1 AND k2 IS NULL AND k3 = p.k3::int8 AND s && p.s ORDER BY 1 DESC LIMIT 2}',
	CASE WHEN :'is_tide' THEN '{order}' ELSE '{any}' END::text[]);
SELECT FROM ask('keys_3', 'upper(r)', '{k1 = p.k1 AND k2 = p.k2 ORDER BY 1 LIMIT 2}', '{any}');
SELECT FROM ask('keys_3', 'id', '{s #< p.id, s -|- p.s, lower(r) < p.id AND s @> p.id}', '{index, bitmap}');

-- The class for any range, on a type that has one of its own.
SELECT FROM add_subject('general', 'span() AS r', 'r range_ops');
SELECT FROM ask('general', 'id', '{r && p.r, r -|- p.r, r << p.r, r @> p.id}', '{index}');
SELECT FROM ask('general', 'count(*), max(upper(r))', '{true, r #< p.id, upper(r) < p.id}', '{any}');
SELECT FROM ask('general', 'tide_peak(r)', '{true}', '{any}');

-- Ranges over each subtype and over a domain, numrange, and a type with a canonical function.
CREATE TYPE steps;
CREATE FUNCTION steps_canonical(steps) RETURNS steps LANGUAGE internal IMMUTABLE STRICT AS 'int4range_canonical';
CREATE TYPE steps AS RANGE (subtype = int4, canonical = steps_canonical, multirange_type_name = steps_multi);
CREATE DOMAIN amounts AS numrange;

CREATE TABLE ranges (name text, type text, multi text, element text, subtype text);
INSERT INTO ranges
SELECT name, name || '_span', name || '_span_multi', sample(name), type FROM types WHERE maps
UNION ALL
VALUES ('domain', 'domain_span', 'domain_span_multi', sample('numeric') || '::numeric_domain', 'numeric_domain');
SELECT format('CREATE TYPE %s AS RANGE (subtype = %s, multirange_type_name = %s)', type, subtype, multi) FROM ranges \gexec
INSERT INTO ranges VALUES
	('numrange', 'numrange', 'nummultirange', sample('numeric'), 'numeric'),
	('amounts', 'numrange', 'nummultirange', sample('numeric'), 'numeric'),
	('steps', 'steps', 'steps_multi', 'nullif(dice(12), 0)::int4', 'int4');

DO $$
DECLARE
	y ranges;
	name text;
BEGIN
	FOR y IN SELECT * FROM ranges LOOP
		name := y.name || '_ranges';
		EXECUTE format($f$
			CREATE FUNCTION %I() RETURNS %s LANGUAGE plpgsql AS $b$
			DECLARE
				a %s := %s;
				b %3$s := %4$s;
				brackets text := pick('{"[)", "[]", "(]", "()"}'::text[]);
			BEGIN
				RETURN CASE WHEN dice(20) = 0 THEN NULL WHEN a > b THEN %2$s(b, a, brackets) ELSE %2$s(a, b, brackets) END;
			END $b$ $f$, name, y.type, y.subtype, y.element);
		PERFORM add_subject(name,
			format('dice(2) AS k, %I()::%s AS r, %s AS e, %s(coalesce(%1$I(), ''empty'')) - %4$s(coalesce(%1$I(), ''empty'')) AS m',
				   name, CASE y.name WHEN 'amounts' THEN 'amounts' ELSE y.type END, y.element, y.multi),
			pick('{r, "k, r"}'::text[]));
		PERFORM ask(name, 'id', ARRAY(
			SELECT format('r %s p.%s', operator, argument)
			FROM unnest('{&&, @>, <@, <<, >>, -|-, &<, &>}'::text[]) AS operator, unnest('{r, m}'::text[]) AS argument)
			|| '{r = p.r, r @> p.e, r IS NULL}', ARRAY[pick('{index, bitmap}'::text[])]);
		PERFORM ask(name, 'count(*), count(r)', '{k = p.k, r IS NOT NULL, r && p.r, isempty(r), upper_inf(r), lower(r) < p.e}', '{any}');
	END LOOP;
END
$$;

-- Coordinates are not bounds, even where they have the same type.
SELECT
FROM unnest('{int8_ranges, numrange_ranges}'::text[]) AS name,
	 unnest('{max(upper(r)), min(lower(r)), max(upper(r * p.r)), count(lower(r * p.r)), count(upper(r))}'::text[]) AS output,
	 ask(name, output, '{true, k = p.k}', '{any}');
SELECT FROM ask('int8_ranges', 'upper(r)', '{k = p.k ORDER BY 1 LIMIT 3}', '{any}');

-- Joins that count, with a key among the conditions or not.
INSERT INTO queries
SELECT name, format('SELECT p.id, count(t.r) FROM %I p LEFT JOIN %1$I t ON %s GROUP BY p.id', name, condition), '{any}'
FROM unnest('{uuid_key, bool_key, mood_key, time_key, numeric_key, uuid_shared, numrange_ranges}'::text[]) AS name,
	 unnest('{t.r && p.r, t.k = p.k AND t.r && p.r, t.k IS NULL AND t.r && p.r, t.k <> p.k AND t.r && p.r}'::text[]) AS condition;

-- The server cannot analyze a numrange whose length is beyond float8.
SELECT format('VACUUM (ANALYZE %s) %I', (name !~ 'numrange|amounts')::text, name) FROM subjects \gexec
SELECT try_all('after a build');

SELECT format('INSERT INTO %I SELECT id, %s FROM generate_series(101, 200) AS id', name, source),
	   format('DELETE FROM %I WHERE id %% 5 = 0', name), format('VACUUM (INDEX_CLEANUP ON) %I', name)
FROM subjects \gexec
SELECT try_all('after inserts');

-- An exclusion constraint must keep the rows that a search of the table would let in.
CREATE FUNCTION excludes(subject text, columns text[], operators text[]) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	next_id integer;
BEGIN
	EXECUTE format('CREATE TEMP TABLE unguarded (LIKE %I) ON COMMIT DROP;
					CREATE TEMP TABLE guarded (LIKE %1$I, EXCLUDE USING %I (%s)) ON COMMIT DROP;
					INSERT INTO guarded SELECT * FROM %1$I ORDER BY id ON CONFLICT DO NOTHING', subject, method(),
				   (SELECT string_agg(c || ' WITH ' || o, ', ') FROM unnest(columns, operators) AS u (c, o)));
	FOR next_id IN EXECUTE format('SELECT id FROM %I ORDER BY id', subject) LOOP
		EXECUTE format('INSERT INTO unguarded SELECT * FROM %I n WHERE id = $1 AND NOT EXISTS (SELECT FROM unguarded o WHERE %s)',
					   subject, (SELECT string_agg(format('o.%s %s n.%1$s', c, o), ' AND ') FROM unnest(columns, operators) AS u (c, o)))
		USING next_id;
	END LOOP;
	RETURN is(ARRAY(SELECT id FROM guarded ORDER BY id), ARRAY(SELECT id FROM unguarded ORDER BY id),
			  format('%s excludes %s by %s', subject, columns, operators));
END
$$;
SELECT format('SELECT excludes(%L, %L, %L)', subject, columns, operators)
FROM (VALUES ('uuid_key', '{k, r}', '{=, &&}'), ('uuid_key', '{k, r}', '{<>, &&}'), ('mood_key', '{k, r}', '{<>, &&}'),
			 ('numeric_key', '{k, r}', '{=, &&}'), ('interval_key', '{k, r}', '{<>, &&}'), ('bpchar_key', '{r, k}', '{&&, =}'),
			 ('date_shared', '{a, k, l, r}', '{=, =, =, &&}'), ('keys_4', '{k1, k2, k3, r}', '{=, <>, =, &&}'),
			 ('keys_3', '{k1, r, s}', '{=, &&, &&}'), ('keys_3', '{r, s}', '{&&, -|-}'), ('uuid_pair', '{k, t0, t1}', '{=, <>, =}'),
			 ('numrange_ranges', '{k, r}', '{=, &&}'), ('steps_ranges', '{r}', '{-|-}'), ('inet_ranges', '{e, r}', '{<>, =}'))
	AS e (subject, columns, operators) \gexec

SELECT finish();
