-- What the tests of reports share: tables with the same rows under each kind of
-- index, their unindexed twin, and a generator of queries.

-- On tables this small the node need not win, so the server's own aggregation is made dear.
SELECT DISTINCT format('ALTER FUNCTION %s COST 1e14', aggtransfn::regprocedure)
FROM pg_aggregate WHERE aggfnoid::regproc::text ~ '\m(count|sum|avg)$' AND aggtransfn <> aggcombinefn \gexec
SET max_parallel_workers_per_gather = 0;

CREATE TYPE mood AS ENUM ('sad', 'glad');
ALTER TYPE mood ADD VALUE 'calm' BEFORE 'glad';
CREATE DOMAIN amount AS integer CHECK (VALUE > -1000);
CREATE DOMAIN price AS numeric(9, 3);

-- Without ICU, the collation is just another name for "C".
DO $$
BEGIN
	CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
EXCEPTION WHEN feature_not_supported THEN
	CREATE COLLATION caseless FROM "C";
END
$$;

CREATE FUNCTION hour(n bigint) RETURNS timestamptz LANGUAGE sql IMMUTABLE RETURN to_timestamp(1709251200 + n * 3600);

-- Column c's number for a row.  In each stretch of rows it is of one of the shapes that the
-- first tier tells apart: constant, NULL, nearly all NULL, rising, or random.
CREATE FUNCTION shaped(id integer, c integer) RETURNS integer LANGUAGE sql
RETURN CASE abs(hashint4(id / 300 * 50 + c + (:seed * 1e6)::int) % 7)
	WHEN 0 THEN id / 300 - 2
	WHEN 1 THEN NULL
	WHEN 2 THEN CASE WHEN dice(40) = 0 THEN 6 END
	WHEN 3 THEN id / 20
	WHEN 4 THEN nullif(dice(8), 7) - 2
	ELSE dice(60) - 9 END;

-- Rows up to 0 have the edges of their types, and end before hour(0).
CREATE FUNCTION edge(id integer, edges text[], ordinary anyelement) RETURNS anyelement LANGUAGE plpgsql AS $$
BEGIN
	IF id <= 0 AND dice(3) = 0 THEN
		ordinary := pick(edges);
	END IF;
	RETURN ordinary;
END
$$;

CREATE TABLE twin (
	id integer NOT NULL, k integer, u uuid, o oid, h text,
	r tstzrange, t0 timestamptz, t1 timestamptz, p0 timestamp, p1 timestamp, d0 date, d1 date,
	i2 smallint, i4 integer, i8 bigint, n2 numeric(12, 2), n numeric, f4 real, f8 float8, m money, b boolean, e mood,
	d date, ts timestamp, tz timestamptz, tm time, iv interval, cu uuid,
	s text, ci text COLLATE caseless, v varchar(9), long text, am amount, pr price);

CREATE FUNCTION made_rows(first integer, last integer) RETURNS SETOF twin LANGUAGE sql AS $$
	SELECT id, nullif(id / 700, 2), md5(nullif(id / 500, 1)::text)::uuid, (2147483646::int8 + nullif(dice(4), 0))::oid,
		   'client ' || nullif(dice(4), 0),
		   CASE WHEN NOT odd OR dice(9) > 0 THEN tstzrange(t0, t1, CASE WHEN odd THEN pick('{"[]", "()"}'::text[]) ELSE '[)' END) END,
		   t0, t1, (t0 AT TIME ZONE 'UTC') + (odd AND dice(9) = 0)::int * interval '50 h', t1 AT TIME ZONE 'UTC', t0::date, t1::date,
		   edge(id, '{-32768, 32767}', shaped(id, 1)::int2),
		   edge(id, '{-2147483648, 2147483647, -1}', shaped(id, 2)),
		   edge(id, '{-9223372036854775808, 9223372036854775807}', shaped(id, 3) * 1000003::int8),
		   edge(id, '{NaN, 9999999999.99, -9999999999.99}', shaped(id, 4) * 1.25),
		   edge(id, '{NaN, Infinity, -Infinity, 1e40, 1e-30, 9223372036854.775807, 0.1234567}',
				round(shaped(id, 5) / 8.0, CASE WHEN id % 900 < 400 THEN 1 ELSE dice(5) END::int)),
		   edge(id, '{NaN, Infinity, -Infinity, -0}', (shaped(id, 6) / 4.0)::real),
		   edge(id, '{NaN, -NaN, Infinity, -Infinity, -0}', (shaped(id, 7) / 4.0)::float8),
		   edge(id, '{92233720368547758.07}', (abs(shaped(id, 8)) * 1.01)::money),
		   shaped(id, 9) % 2 = 0, (enum_range(NULL::mood))[1 + abs(shaped(id, 10)) % 3],
		   edge(id, '{infinity, -infinity, 4714-11-24 BC, 5874897-12-31}', date '2024-03-01' + shaped(id, 11)),
		   edge(id, '{infinity, -infinity, 4714-11-24 BC, 294276-12-31 23:59}', timestamp '2024-03-09' + shaped(id, 12) * interval '7:00:00.5'),
		   edge(id, '{infinity, -infinity, 4714-11-25 BC, 294276-12-30}', hour(shaped(id, 13) * 17)),
		   edge(id, '{24:00, 00:00}', time '12:00' + shaped(id, 14) * interval '1.5 s'),
		   edge(id, '{178000000 years, 2147483647 days}', shaped(id, 15) * pick('{1 mon 1 s, 1 day 1 ms, 5 h}'::interval[])),
		   md5(shaped(id, 16)::text)::uuid, edge(id, '{"", é}', 's' || shaped(id, 17)),
		   pick('{a, A}'::text[]) || shaped(id, 18), 'v' || shaped(id, 19),
		   CASE WHEN id % 500 = 7 THEN (SELECT string_agg(md5(g::text), '') FROM generate_series(1, 200 + id % 3) g)
				ELSE repeat('long' || shaped(id, 20), 1 + id % 2 * 9) END,
		   shaped(id, 21), shaped(id, 22) / 8.0
	FROM (SELECT id, odd, CASE WHEN NOT odd OR dice(9) > 0 THEN t - dice(CASE WHEN odd THEN 3 ELSE 90 END) * interval '31:07.25' minute to second
					   - (NOT odd)::int * interval '1 s' END AS t0,
				 CASE WHEN NOT odd OR id <= 0 OR dice(9) > 0 THEN t END AS t1
		  FROM (SELECT id, id < 300, hour(id - 1) FROM generate_series(first, last) AS id) AS g (id, odd, t) OFFSET 0) AS spans
$$;
INSERT INTO twin SELECT * FROM made_rows(-60, 2400);

-- "bounds" spells the start and end as timestamps, "key" is what else the index can return,
-- and "overlap" is a condition for it with the instants $a and $b.
CREATE TABLE subjects (name text, columns text, bounds text[], key text, overlap text);
INSERT INTO subjects VALUES
	('ranged', 'r', '{lower(r), upper(r)}', 'upper_inf(r)', 'r && tstzrange($a, $b)'),
	('made', 'k, tstzrange(t0, t1)', '{t0, t1}', 'k', 'tstzrange(t0, t1) && tstzrange($a, $b)'),
	('dated', 'daterange(d0, d1, ''[]'')', '{d0::timestamptz, d1::timestamptz}', '(d1 - d0)',
	 'daterange(d0, d1, ''[]'') && daterange(($a)::date, ($b)::date)'),
	('paired', 'p0, p1', '{p0::timestamptz, p1::timestamptz}', '(p1 - p0)', 'p0 < ($b)::timestamp AND p1 >= ($a)::timestamp'),
	('by_uuid', 'u, r', '{lower(r), upper(r)}', 'u', 'r && tstzrange($a, $b)'),
	('by_oid', 'o, t0, t1', '{t0, t1}', 'o', 't0 <= $b AND t1 > $a'),
	('by_hash', 'h, r', '{lower(r), upper(r)}', 'h', 'r && tstzrange($a, $b) AND h = ''client 1'''),
	('parted', 'k, t0, t1', '{t0, t1}', 'k', 't0 < $b AND t1 > $a');

CREATE TABLE parted (LIKE twin) PARTITION BY RANGE (id);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES FROM (MINVALUE) TO (800);
CREATE TABLE parted_2 PARTITION OF parted FOR VALUES FROM (800) TO (MAXVALUE) PARTITION BY HASH (id);
CREATE TABLE parted_3 PARTITION OF parted_2 FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE parted_4 (LIKE twin);
ALTER TABLE parted_4 DROP i4, ADD i4 integer;
ALTER TABLE parted_2 ATTACH PARTITION parted_4 FOR VALUES WITH (MODULUS 2, REMAINDER 1);
SELECT format('CREATE TABLE %I (LIKE twin)', name) FROM subjects WHERE name <> 'parted' \gexec
SELECT format('INSERT INTO %I SELECT * FROM twin', name),
	   format('CREATE INDEX ON %I USING %I (%s) INCLUDE (i2, i4, i8, n2, n, m, am, pr, f4, f8, b, e, d, ts, tz, tm, iv, cu, '
			  's, ci, v, long, id%s) %s', name, method(), columns, CASE key WHEN 'h' THEN ', h' END,
			  CASE WHEN name IN ('made', 'by_uuid') THEN 'WITH (node_capacity = 8)' END)
FROM subjects \gexec

CREATE TABLE windows AS
SELECT w, nullif(w % 4, 0) AS kind, 'w' || w % 3 AS label, (w % 5) * 0.5 AS weight, hour(at) AS a, hour(at + 1 + dice(40)) AS z
FROM (SELECT w, dice(2600) FROM generate_series(1, 12) AS w) AS g (w, at);
ANALYZE;

-- Runs a statement, with $t for the table, on the twin and on every subject.
CREATE PROCEDURE change_all(statement text) LANGUAGE plpgsql AS $$
DECLARE
	t text;
BEGIN
	FOR t IN SELECT name FROM subjects UNION ALL SELECT 'twin' LOOP
		EXECUTE replace(statement, '$t', t);
	END LOOP;
END
$$;

-- Comparing

CREATE FUNCTION as_text(query text) RETURNS text LANGUAGE sql
	RETURN format('SELECT string_agg(q::text, E''\n'' ORDER BY q::text COLLATE "C") FROM (%s) AS q', query);

-- A query's rows as text, or the SQLSTATE with which it fails.
CREATE FUNCTION answer_to(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	answer text;
BEGIN
	EXECUTE as_text(query) INTO answer;
	RETURN coalesce(answer, 'no rows');
EXCEPTION WHEN data_exception THEN
	RETURN 'error ' || SQLSTATE;
END
$$;

CREATE FUNCTION truth_of(query text) RETURNS text LANGUAGE sql
	SET max_parallel_workers_per_gather = 0 SET work_mem = '16MB' RETURN answer_to(replace(query, '$t', 'twin'));

-- Spells $lo, $hi, $key and $overlap for a subject, with a random window.  $t stays.
CREATE FUNCTION spelled(form text, s subjects) RETURNS text LANGUAGE sql AS $$
	SELECT replace(replace(replace(replace(replace(replace(replace(form,
		'$joined', replace(replace(s.overlap, '$a', 'w.a'), '$b', 'w.z')), '$overlap', s.overlap),
		'$lo', s.bounds[1]), '$hi', s.bounds[2]), '$key', s.key),
		'$a', format('hour(%s)', at)), '$b', format('hour(%s)', at + 1 + dice(pick('{30, 2000, 2000}'::int[]))))
	FROM (SELECT 30 + dice(1800) OFFSET 0) AS g (at)
$$;

-- What is wrong with a query of a subject; NULL if nothing.  Its plan must match "node".  The twin
-- must give what is "expected": rows, a certain error, or anything.  In the last case
-- rows may fail in several ways, and the order in which they are read decides which is seen.
CREATE FUNCTION flaw(form text, s subjects, node text, expected text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	query text := spelled(form, s);
	own text := replace(query, '$t', s.name);
	truth text := truth_of(query);
	answer text := answer_to(own);
BEGIN
	IF explained(as_text(own)) !~ node THEN
		RETURN format(E'%s has the plan\n%s', own, explained(own));
	ELSIF expected <> 'anything' AND expected <> (CASE WHEN truth LIKE 'error%' THEN truth ELSE 'rows' END) THEN
		RETURN format('%s: expected %s, but the twin gives %s', own, expected, left(truth, 80));
	ELSIF answer = truth OR (expected = 'anything' AND answer LIKE 'error%' AND truth LIKE 'error%') THEN
		RETURN NULL;
	END IF;
	RETURN (SELECT format(E'%s\n  gave %s\n  not  %s', own, left(a, 300), left(t, 300))
			FROM unnest(string_to_array(answer, E'\n'), string_to_array(truth, E'\n')) AS line (a, t)
			WHERE a IS DISTINCT FROM t LIMIT 1);
END
$$;

-- Tests each form on so many subjects, which are drawn from those whose names match.
CREATE FUNCTION all_right(description text, forms text[], node text DEFAULT 'Tide(Aggregate|Count)',
						  expected text DEFAULT 'rows', names text DEFAULT '.', draws integer DEFAULT 1)
RETURNS text LANGUAGE sql AS $$
	SELECT is(CASE WHEN count(*) = 0 THEN 'no queries' ELSE string_agg(flaw(form, s, node, expected), E'\n') END,
			  NULL, description)
	FROM unnest(forms) AS form,
		 LATERAL (SELECT s FROM subjects s WHERE name ~ names AND form IS NOT NULL ORDER BY random() LIMIT draws) AS drawn
$$;

-- Generating

-- In a rule, <type> stands for an expression of that type.  A rule with none is a leaf.  Floats stay
-- multiples of a power of two, so that their sums are exact; those that do not are "inexact".
CREATE TABLE rules AS
SELECT type, rule, rule !~ '<\w+>' AS is_leaf
FROM (VALUES
	('int', 'i2; i4; i8; am; id; <int> + <int>; <int> - 7; <int> * <int>; <int> / 3; <int> / <int>; <int> % 5; <int>::int2;
	  <int>::int8; <int> / nullif(<int>, 0); abs(<int>); - <int>; <bool>::int; length(<text>); <date> - <date>;
	  coalesce(<int>, 0); least(<int>, 6); greatest(<int>, <int>); CASE <int> WHEN 6 THEN 1 WHEN 0 THEN <int> END'),
	('numeric', 'n2; n; pr; <numeric> + <numeric>; <numeric> - 0.005; <numeric> * <numeric>; <numeric> * <int>; <numeric> / 7;
	  <int>::numeric; round(<numeric>, 1); extract(epoch FROM <length>); extract(epoch FROM <instant>); extract(dow FROM <instant>);
	  coalesce(<numeric>, 0); least(<numeric>, 7.50); greatest(<numeric>, <numeric>); <numeric> * 1000000000000.000001'),
	('float', 'f4::float8; f8; <float> + f4; <float> - 0.5; f8 * f4; <float> / 4; i2::float8; coalesce(<float>, 1); least(<float>, 2)'),
	('inexact', 'f4; <float> / <float>; <float> * 1e308; <float> * 1e-323; <int>::float8; date_part(''epoch'', <length>); sqrt(abs(<float>))'),
	('money', 'm; <money> + m; <money> * 3; <money> * abs(i2); coalesce(<money>, 1::money); greatest(<money>, 5::money)'),
	('date', 'd; $lo::date; <date> + <int>::int4; <date> - 1; <instant>::date; <stamp>::date; least(<date>, date ''2024-03-20'')'),
	('stamp', 'ts; <stamp> + interval ''1 day 1 s''; <stamp> - interval ''1 mon''; <instant> AT TIME ZONE ''Europe/London'';
	  date_trunc(''week'', <stamp>); date_trunc(''day'', <date>::timestamp); date_bin(''5 h'', <stamp>, ''2001-01-01'')'),
	('instant', '$lo; $hi; $lo; $hi; tz; least(<instant>, $b); greatest(<instant>, $a); coalesce(<instant>, $b);
	  <instant> + interval ''90 min''; <instant> - interval ''1 day''; <instant> + iv; date_trunc(''day'', <instant>);
	  date_trunc(''month'', <instant>, ''Australia/Lord_Howe''); date_bin(''36 h'', <instant>, $a)'),
	('length', '($hi - $lo); (least(coalesce($hi, $b), $b) - greatest($lo, $a)); <instant> - <instant>; <stamp> - <stamp>;
	  least(<length>, interval ''5 h''); coalesce(<length>, interval ''30 h'')'),
	('interval', 'iv; <length> * 2; <interval> + <length>; coalesce(<interval>, ''1 mon''); tm - time ''01:00'''),
	('text', 's; v; long; upper(<text>); left(<text>, 2); <text> || <int>; coalesce(<text>, ''none''); e::text; $key::text;
	  to_json(<int>)::text'),
	('caseless', 'ci; coalesce(<caseless>, ''A6'')'),
	('enum', 'e; coalesce(<enum>, ''calm''); greatest(<enum>, ''calm'')'),
	('time', 'tm; least(<time>, ''12:00:09''); <time> + interval ''13 h'''),
	('other', 'cu; $key; coalesce(cu, md5(s)::uuid); ARRAY[i2, i4]'),
	('safe', 'b; (i4 > 3); (i2 <= i8); (n2 >= 7.5); (n < 0.75); (n2 = pr); (f8 > 1); (f4 <> f8); (m > 6::money); (e > ''sad'');
	  (d < ''2024-03-08''); (tz > $a); (iv > ''20 days''); ($hi > $b); ($lo IS NULL); (s LIKE ''s1%''); (ci = ''a6''); (long > ''long3'');
	  (am IN (1, 6)); (i8 IS NOT NULL); ($key IS NULL); (v = ''v6''); NOT <safe>; <safe> AND <safe>; <safe> OR <safe>; <safe> IS NOT TRUE'),
	('bool', 'b; <safe>; <int> > 3; <int> = <int>; <numeric> <= <numeric>; <numeric> > 2; <inexact> < <float>; <length> > ''1 day'';
	  <instant> < $b; <date> >= <date>; <text> < ''s3''; <int> IS NULL; <bool> AND <bool>; <bool> OR <bool>; NOT <bool>')
) AS r (type, rules), regexp_split_to_table(rules, ';\s*') AS rule;
INSERT INTO rules
SELECT DISTINCT type, format(choice, type), false
FROM rules, unnest(ARRAY['CASE WHEN <bool> THEN <%1$s> ELSE <%1$s> END', 'coalesce(<%1$s>, <%1$s>)']) AS choice
WHERE type NOT IN ('safe', 'other') ORDER BY 1, 2;

-- Which of several equal values stands for a group, or is the least, depends on the order of the rows.
CREATE TABLE types (type text, aggregates text[], plainly text);
INSERT INTO types VALUES
	('int', '{sum, avg, min, max}', '%s'), ('int', '{sum, min, max}', '%s'), ('numeric', '{sum, avg, min, max}', 'trim_scale(%s)'),
	('numeric', '{sum, avg}', 'trim_scale(%s)'), ('float', '{sum, avg, min, max}', '%s + 0'), ('inexact', '{min, max}', '%s + 0'),
	('money', '{sum, min, max}', '%s'), ('date', '{min, max}', '%s'), ('stamp', '{min, max}', '%s'), ('instant', '{min, max}', '%s'),
	('length', '{sum, avg, min, max}', 'extract(epoch FROM %s)'), ('interval', '{sum, avg, min, max}', 'interval_hash(%s)'),
	('text', '{min, max}', 'md5(%s)'), ('caseless', '{min, max}', 'lower(%s COLLATE "C")'), ('enum', '{min, max}', '%s'),
	('time', '{min, max}', '%s'), ('bool', '{bool_and, bool_or}', '%s'), ('other', '{count}', '%s');

CREATE FUNCTION expression(wanted text, depth bigint) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	result text := pick(ARRAY(SELECT rule FROM rules WHERE type = wanted AND is_leaf = (depth <= 0)));
	part text;
BEGIN
	IF result IS NULL THEN
		RETURN expression(wanted, 0);
	END IF;
	LOOP
		part := substring(result FROM '<(\w+)>');
		EXIT WHEN part IS NULL;
		result := regexp_replace(result, '<\w+>', expression(part, depth - 1 - dice(2)));
	END LOOP;
	RETURN '(' || result || ')';
END
$$;

CREATE FUNCTION measure(may_be_distinct boolean) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	t types := pick(ARRAY(SELECT types FROM types));
	name text := CASE WHEN dice(6) = 0 THEN 'count' ELSE pick(t.aggregates) END;
	call text := format('%s(%s%s)%s', name, CASE WHEN name = 'count' AND may_be_distinct THEN 'DISTINCT ' END,
						expression(t.type, dice(4)),
						CASE dice(8) WHEN 0 THEN ' FILTER (WHERE $overlap)'
									 WHEN 1 THEN format(' FILTER (WHERE %s)', expression('safe', dice(2))) END);
BEGIN
	RETURN CASE WHEN name IN ('min', 'max') THEN format(t.plainly, call) ELSE call END;
END
$$;

-- A random report on some tables, which may also be grouped by "other".
CREATE FUNCTION report(tables text, may_be_distinct boolean DEFAULT true, other text DEFAULT NULL) RETURNS text
LANGUAGE sql AS $$
	WITH groups AS MATERIALIZED (
		SELECT expression(type, dice(3)) AS grouping, plainly
		FROM (SELECT * FROM types ORDER BY random() LIMIT pick('{0, 0, 1, 1, 2}'::int[])) AS t
		UNION ALL SELECT other, '%s' WHERE other IS NOT NULL)
	SELECT format('SELECT %s FROM %s%s%s%s',
		concat_ws(', ', (SELECT string_agg(format(plainly, grouping), ', ') FROM groups), 'count(*)',
				  (SELECT string_agg(measure(may_be_distinct), ', ') FROM generate_series(0, dice(3)))),
		tables, CASE WHEN dice(3) = 0 THEN ' AND ' || expression('safe', dice(3)) END,
		(SELECT ' GROUP BY ' || string_agg(grouping, ', ') FROM groups),
		CASE WHEN dice(8) = 0 THEN ' HAVING count(i4) > 1' END)
$$;

CREATE FUNCTION reports(n integer, tables text, may_be_distinct boolean DEFAULT true, other text DEFAULT NULL)
RETURNS text[] LANGUAGE sql
	RETURN ARRAY(SELECT report(tables, may_be_distinct, other) FROM generate_series(1, n));
