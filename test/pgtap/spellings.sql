-- Conditions that wrap a bound in an expression, or join several, reach range,
-- constructor and two-column indexes and keep their answers in every time zone.
\ir lib/setup.sql
\ir lib/compare.sql

-- Moments at which clocks change.  Sao Paulo skips a midnight, Havana repeats
-- one, Lord Howe moves by half an hour and Apia skips a day.  UTC has the ends
-- of two months instead, where adding a month maps several days to one.
CREATE TABLE changes (zone text, moment timestamptz);
INSERT INTO changes VALUES
	('Europe/Berlin', '2018-03-25 01:00+00'), ('Europe/Berlin', '2018-10-28 01:00+00'),
	('America/Sao_Paulo', '2018-02-18 02:00+00'), ('America/Sao_Paulo', '2018-11-04 03:00+00'),
	('Australia/Lord_Howe', '2018-03-31 15:00+00'), ('Australia/Lord_Howe', '2018-10-06 15:30+00'),
	('America/Havana', '2018-11-04 05:00+00'), ('Pacific/Apia', '2011-12-30 10:00+00'),
	('UTC', '2018-01-31 00:00+00'), ('UTC', '2018-03-01 00:00+00');

-- Steps around each, as every type has them.  "t" includes skipped local times.
CREATE TABLE instants AS
SELECT zone, moment, z, t, t::date AS y, dice(120) - 60 AS i
FROM changes, unnest('{-24 h, 0, 24 h}'::interval[]) AS day, generate_series(-3, 3) AS step,
	 LATERAL (SELECT day + step * interval '30 min' + pick('{0, 0, 0, 1 us, -1 us}'::interval[])
			  WHERE step IS NOT NULL) AS s (shift),
	 LATERAL (SELECT moment + shift, (moment AT TIME ZONE zone) + shift) AS v (z, t);

-- "source" is the column of instants for the type, and "other" that for another
-- type that it can be compared with.
CREATE TABLE elements (type text, range text, family text, source text, other text, shifts text[], extremes text[]);
INSERT INTO elements
SELECT type, range, family, source, other,
	   CASE family WHEN 'time' THEN '{0, 1 us, 30 min, 1 hour, -1 hour, 24 hours, 1 day, -1 day, 2 days, 1 mon, -1 mon,
									  7 mons, 1 mon -29 days, 1 day -24 hours, -1 day 90 min, NULL}'
			ELSE '{0, 1, -1, 2, 7, -30, 217, NULL}' END::text[],
	   coalesce((SELECT edges FROM types WHERE element = type), '{-32768, -32767, 0, 32766, 32767}')
FROM (VALUES ('timestamptz', 'tstzrange', 'time', 'z', 't'), ('timestamp', 'tsrange', 'time', 't', 'z'),
			 ('date', 'daterange', 'date', 'y', 'z'), ('int2', NULL, 'integer', 'i', 'i'),
			 ('int4', 'int4range', 'integer', 'i', 'i'), ('int8', 'int8range', 'integer', 'i', 'i::int2'))
	AS e (type, range, family, source, other);

-- Rows and arguments for each type.  In a probe, a and b are of the type, c of
-- the other one and y a date; v and w are shifts, g an interval, q a range,
-- u a unit, s a stride and f a flag.  Those without a zone are extreme.
DO $$
DECLARE
	e elements;
BEGIN
	FOR e IN TABLE elements LOOP
		EXECUTE format($q$
			CREATE TABLE rows_%1$s AS
			SELECT row_number() OVER (ORDER BY t1, t0)::int AS id, t0::%1$s, t1::%1$s
			FROM (SELECT a.%2$s, b.%2$s FROM instants a, instants b
				  WHERE random() < CASE WHEN a = b THEN 0.15 WHEN a.moment = b.moment THEN 0.07 ELSE 0.001 END
				  UNION ALL SELECT %2$s, NULL FROM instants WHERE random() < 0.15
				  UNION ALL SELECT NULL, %2$s FROM instants WHERE random() < 0.15
				  UNION ALL SELECT NULL, NULL %3$s) AS pairs (t0, t1)$q$,
			e.type, e.source,
			CASE WHEN e.family <> 'integer' THEN format($q$
				UNION ALL SELECT a, b
				FROM (SELECT ARRAY['-infinity', 'infinity', NULL, min(%1$s), max(%1$s)] FROM instants) AS s (ends),
					 unnest(ends) AS a, unnest(ends) AS b$q$, e.source) END);
		EXECUTE format($q$
			CREATE TABLE probes_%1$s AS
			SELECT row_number() OVER ()::int AS probe, *,
				   %4$s(least(a, b), CASE WHEN a <> b OR dice(2) = 0 THEN greatest(a, b) END,
						pick('{[), [], (), (]}'::text[])) AS q,
				   pick('{microseconds, second, minute, hour, hour, day, day, day, week, month, quarter, year,
						  decade, century, millennium}'::text[]) AS u,
				   pick('{1 us, 15 min, 1 hour, 7 hours, 1 day, 7 days}'::interval[]) AS s,
				   pick('{t, f, f, NULL}'::boolean[]) AS f
			FROM (SELECT a.zone, CASE WHEN random() > 0.08 THEN a.%2$s END::%1$s AS a,
						 CASE WHEN random() > 0.08 THEN b.%2$s END::%1$s AS b, b.%3$s AS c, a.y,
						 pick($1)::%5$s AS v, pick($1)::%5$s AS w, pick($3)::interval AS g
				  FROM instants a JOIN instants b USING (moment)
				  WHERE random() < CASE WHEN a = b THEN 0.3 ELSE 0.08 END
				  UNION ALL
				  SELECT NULL, a::%1$s, pick($2)::%1$s, NULL, pick($5)::date, pick($1)::%5$s, pick($4)::%5$s,
						 pick($3 || '{178000000 years, -2147483648 days}')::interval
				  FROM unnest($2) AS a, generate_series(1, 12)
				  WHERE a <> '5874897-12-31') AS p$q$,
			e.type, e.source, e.other, coalesce(e.range, 'int4range'),
			CASE e.family WHEN 'time' THEN 'interval' WHEN 'date' THEN 'int4' ELSE e.type END)
		USING e.shifts, CASE WHEN e.type ~ 'int[48]' THEN e.extremes[:6] ELSE array_remove(e.extremes, '5874897-12-31') END,
			  (SELECT shifts FROM elements WHERE type = 'timestamp'),
			  CASE e.family WHEN 'time' THEN '{5000 years, -5000 years, 290000 years, 2147483647 days, 2500000000 hours}'
				   WHEN 'date' THEN '{2000000000, -2000000}' ELSE e.extremes END,
			  (SELECT extremes FROM elements WHERE type = 'date');
	END LOOP;
END
$$;

-- Subtraction fails on infinities and a constructor on reversed rows, so some
-- data sets are "finite" or "ordered".  "brackets" are those of a constructor.
CREATE TABLE layouts AS
SELECT concat_ws('_', kind, type, translate(brackets, '[]()', 'iixx'), CASE WHEN finite THEN 'f' END,
				 CASE WHEN ordered THEN 'o' END) AS dataset, *
FROM elements,
	 (VALUES ('pair', NULL, false, false), ('pair', NULL, true, false), ('pair', NULL, false, true),
			 ('range', NULL, false, true), ('range', NULL, true, true),
			 ('made', '[)', false, true), ('made', '[)', true, true), ('made', '[]', false, true),
			 ('made', '[]', true, true), ('made', '(]', false, true), ('made', '()', true, true))
		AS k (kind, brackets, finite, ordered)
WHERE (kind = 'pair' OR range IS NOT NULL)
  AND (family <> 'integer' OR finite OR brackets = '(]' OR (kind = 'pair' AND ordered));

DO $$
DECLARE
	l layouts;
BEGIN
	FOR l IN TABLE layouts LOOP
		EXECUTE format('CREATE TABLE %I AS SELECT id, %s FROM rows_%s WHERE %s AND %s', l.dataset,
					   CASE l.kind WHEN 'range' THEN format(
						   'CASE WHEN id %% 50 > 0 THEN %s(t0, t1, pick(''{[), [], (), (]}''::text[])) END AS r', l.range)
						   ELSE 't0, t1' END, l.type,
					   CASE WHEN l.finite THEN 'concat(t0, t1) !~ ''infinity''' ELSE 'true' END,
					   CASE WHEN l.ordered THEN '(t0 > t1) IS NOT TRUE' ELSE 'true' END);
		EXECUTE format($q$CREATE VIEW %I AS SELECT * FROM probes_%s
						  WHERE coalesce(zone, 'extremes') = current_setting('spellings.probes')$q$,
					   l.dataset || '_probes', l.type);
		CALL add_subjects(l.dataset,
						  CASE l.kind WHEN 'range' THEN 'r' WHEN 'pair' THEN 't0, t1'
							   ELSE format('%s(t0, t1, %L)', l.range, l.brackets) END,
						  CASE l.kind WHEN 'range' THEN 'hash_range(r)' WHEN 'pair' THEN 'hashtext(concat(t0, ''/'', t1))'
							   ELSE 'hashint4(id)' END, '{6}');
	END LOOP;
END
$$;

-- A rewrite belongs to the planner, so one index for each data set will do.
DELETE FROM subjects
WHERE name NOT IN (SELECT DISTINCT ON (dataset) name FROM subjects ORDER BY dataset, random());
TABLE vacuums \gexec

-- {0} is the start, {1} the end and {x} either; {op} is a comparison, {+} a sign
-- and {range op} a range operator.  "needs" is a property of the layout.
-- A form that is not "promised" may stay a filter.
CREATE TABLE forms (families text, needs text, promised boolean, sql text);
INSERT INTO forms
SELECT families, needs, promised, unnest(sql)
FROM (VALUES
	('time date integer', NULL, true, ARRAY[
		'{x} {op} $a', 'coalesce({1}, $b) {op} $a', '$a {op} coalesce({x}, $b)', 'coalesce({x}, $b) {op} $c',
		'$a BETWEEN {0} AND coalesce({1}, $b)', 'coalesce({1}, $b) BETWEEN $a AND $b',
		'least({x}, $b) {op} $a', 'greatest({x}, $b) {op} $a', '$c {op} least($b, {x})', 'greatest($a, {x}, $b) {op} $a',
		'($a BETWEEN {0} AND {1} OR $b BETWEEN {0} AND {1})', '{x} {+} $v {op} $a', '$a {op} $v + {x}',
		'coalesce({x}, $b) {+} $v {op} $a']),
	('time date integer', NULL, false, ARRAY[
		'{1} {op} {0}', '{0} {op} {1}', '({1}, id) {op} ($a, 200)', '({0}, {1}) {op} ($a, $b)', '({1}, {0}) {op} ($a, $b)',
		'coalesce({1}, {0}) {op} $a', 'coalesce($b, {x}) {op} $a', 'coalesce({x}, $b, $a) {op} $a', 'coalesce({x}, $c) {op} $a',
		'least({0}, {1}) {op} $a', 'greatest({0}, {1}, $b) {op} $a', 'coalesce({x}, $b) IS NULL', '{x} IS NULL',
		'least({x}, $b) IS NOT NULL', 'coalesce({x} {+} $v, $b) {op} $a', 'coalesce({x}, $b) <> $a',
		'{x} {+} $w {op} $a', '{x} {+} $v {+} $w {op} $c', '{1} {op} {0} {+} $w', '{x} {op} {x} {+} $v',
		'$a NOT BETWEEN {0} AND {1}', '$a BETWEEN SYMMETRIC {0} AND {1}', '{x} IN ($a, $b)', '({x} {op} $a) IS NOT TRUE',
		'coalesce({1}, $b) {op} {0} + $v', '({x} {op} $a AND id % 3 = 0 OR {x} {op} $b)']),
	('time date integer', 'finite', true, ARRAY['{1} - {0} {op} $v', '$v {op} {1} - {0}']),
	('time date integer', 'finite', false, ARRAY[
		'{0} - {1} {op} $v', '{1} - {0} {op} $w', 'coalesce({1}, $b) - {0} {op} $v', '{x} - $a {op} $v', '$a - {x} {op} $v']),
	('time date integer', NULL, true, ARRAY['{1} {op} {0} + $v', '{0} + $v {op} {1}']),
	('time date integer', NULL, false, ARRAY['{1} - $v {op} {0}', '{1} {op} {0} - $v', '{0} {op} {1} {+} $v']),
	-- From version 17 on, an interval can be infinite.
	('time', NULL, false, ARRAY[
		'({1} <> {0} AND {1} - {0} {op} $v)', '({1} <> {0} AND {0} - {1} {op} $v)', '({1} <> {0} AND {1} - {0} {op} {endless})',
		'({1} <> {0} AND {0} - {1} {op} {endless})', '(isfinite({0}) AND {0} {+} {endless} {op} $a)',
		'(isfinite({0}) AND {1} {op} {0} {+} {endless})', '({0}, {1}) OVERLAPS ($a, {endless})']),
	('time date', NULL, true, ARRAY[
		'coalesce({1}, ''infinity'') {op} $a', 'coalesce({0}, ''-infinity'') {op} $a',
		'coalesce({1}, ''9999-12-31'') {op} $a', '{x} {+} $g {op} $a',
		'({0}, {1}) OVERLAPS ($a, $b)', '($a, $b) OVERLAPS ({0}, {1})', '({0}, {1}) OVERLAPS ($a, $g)',
		'($a, $g) OVERLAPS ({0}, {1})', '({0}, {1}) OVERLAPS ($a, $a)', 'date_trunc($u, {x}) {op} $a',
		'date_trunc(''day'', {x}) {op} $y', 'date_trunc($u, {x}) = date_trunc($u, $a)']),
	('time date', NULL, false, ARRAY[
		'({1}, {0}) OVERLAPS ($a, $b)', '({x}, $g) OVERLAPS ($a, $b)', '({0}, {1}) OVERLAPS ($c, $c)',
		'({0}, coalesce({1}, $b)) OVERLAPS ($a, $g)', '({0}, $a) OVERLAPS ({1}, $b)', 'NOT ({0}, {1}) OVERLAPS ($a, $b)',
		'coalesce({1}, now()) {op} $a', '{x}::timestamp {op} $a', '{x}::timestamptz {op} $c', '{x}::timestamp(0) {op} $a',
		'{1} {op} {0} + $g', 'date_trunc($u, {x}::timestamptz, ''America/Sao_Paulo'') {op} $a',
		'({x} AT TIME ZONE ''Australia/Lord_Howe'')::date {op} $y']),
	('time', NULL, true, ARRAY[
		'{x}::date {op} $y', '$y {op} date({x})', '{x}::date {op} $a', '$y BETWEEN {0}::date AND {1}::date',
		'date_trunc(''hour'', {x}) {op} $c', 'date_bin($s, {x}, ''2001-01-01 00:10'') {op} $a']),
	('time', NULL, false, ARRAY[
		'date_bin($s, {x}, $b) {op} $a', 'date_bin($g, {x}, $b) {op} $a', 'coalesce({1}::date, $y) {op} $y',
		'coalesce({1}, $b)::date {op} $y', '({x} {+} $v)::date {op} $y', '{x}::date + 1 {op} $y',
		'date_trunc($u, {x} {+} $v) {+} $w {op} $a', '({0}::date, {1}::date) OVERLAPS ($y, $g)', '{1}::date {op} {0}::date']),
	('integer', NULL, false, ARRAY['{x}::int2 {op} $a', '{x}::int8 {+} $c {op} $a', '$v - {x} {op} $a', '{x} {+} 1 {op} $a']),
	('time date integer', 'constructible', true, ARRAY[
		'{made} {range op} $q', '$q {range op} {made}', '{made} && $q', '{made} @> $a', '$a <@ {made}']),
	('time date integer', 'constructible', false, ARRAY[
		'{made} && multirange($q)', '{made} <@ multirange($q)', 'isempty({made})', 'upper({made}) {op} $a', 'upper_inf({made})',
		'{made} {op} $q']),
	('time date integer', 'range', true, ARRAY['r {range op} $q', 'r @> $a', 'upper_inf(r)', 'isempty(r)'])
) AS f (families, needs, promised, sql);

-- A truth that is known when a scan starts, but not to the planner, and that cannot fail.
CREATE FUNCTION flag(f boolean) RETURNS boolean LANGUAGE sql STABLE RETURN f = (now() IS NOT NULL);

CREATE FUNCTION spelled(l layouts, sql text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	bounds text[] := CASE l.kind WHEN 'range' THEN '{lower(r), upper(r)}' ELSE '{t0, t1}' END;
	word text;
BEGIN
	LOOP
		word := substring(sql FROM '\{(.*?)\}');
		EXIT WHEN word IS NULL;
		sql := regexp_replace(sql, '\{.*?\}', replace(CASE word
			WHEN '0' THEN bounds[1] WHEN '1' THEN bounds[2] WHEN 'x' THEN pick(bounds)
			WHEN 'op' THEN pick('{<, <=, =, >=, >}'::text[])
			WHEN '+' THEN pick('{+, -}'::text[])
			WHEN 'endless' THEN format('interval %L', pick('{infinity, -infinity}'::text[]))
			WHEN 'range op' THEN pick('{&&, @>, <@, <<, >>, -|-, &<, &>, =}'::text[])
			WHEN 'made' THEN format('%s(t0, t1%s)', l.range, ', ' || quote_literal(pick('{NULL, [), [], (), (]}'::text[])))
			END, '\', '\\'));
	END LOOP;
	RETURN sql;
END
$$;

CREATE FUNCTION forms_for(l layouts) RETURNS SETOF forms LANGUAGE sql AS $$
	SELECT * FROM forms
	WHERE strpos(families, l.family) > 0
	  AND CASE needs WHEN 'finite' THEN l.finite OR l.family = 'integer'
					 WHEN 'constructible' THEN l.ordered AND l.kind <> 'range' AND l.range IS NOT NULL
					 WHEN 'range' THEN l.kind = 'range' ELSE true END
$$;

-- A random nest of AND and OR over promised forms and flags.  A unit or a stride that
-- is applied to an argument could fail, so such a form is promised only on its own.
CREATE FUNCTION nest(l layouts, depth integer) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	IF depth = 0 THEN
		RETURN format(pick('{(%s), (%s), (%s), (%s), (flag($f) OR %s), (NOT flag($f) AND %s)}'::text[]),
					  (SELECT sql FROM forms_for(l) WHERE promised AND sql !~ '\(\$[us], \$' ORDER BY random() LIMIT 1));
	END IF;
	RETURN format('(%s %s %s)', nest(l, depth - 1), pick('{AND, OR, OR}'::text[]), nest(l, dice(depth)::int));
END
$$;

-- Draws a share of the forms, and some nests, for each layout.  The arguments of
-- a discrete constructor with an exclusive start cannot be told from its range.
CREATE PROCEDURE draw(share float8, nests integer) LANGUAGE sql AS $$
	DELETE FROM conditions;
	INSERT INTO conditions (dataset, sql, scans, fallible)
	SELECT dataset, spelled(l, sql),
		   CASE WHEN promised AND (family = 'time' OR brackets IS NULL OR brackets ^@ '[')
				THEN '{index, bitmap}' ELSE '{}' END::text[], NOT promised
	FROM layouts AS l,
		 LATERAL (SELECT sql, promised FROM forms_for(l)
				  WHERE random() < share * CASE l.type WHEN 'timestamptz' THEN 3 ELSE 1 END
				  UNION ALL SELECT nest(l, 1 + dice(3)::int), true FROM generate_series(1, nests)
				  UNION ALL SELECT '{0} IS NOT NULL', false) AS f
	WHERE dataset IN (SELECT dataset FROM subjects)
$$;

CREATE FUNCTION compare_in(zone text, phase text DEFAULT '') RETURNS SETOF text LANGUAGE sql AS $$
	SELECT set_config('timezone', zone, true), set_config('spellings.probes', zone, true);
	SELECT compare('in ' || zone || phase, 8);
$$;

SELECT 'CALL draw(0.06, 1)', format('SELECT compare_in(%L)', zone) FROM changes GROUP BY zone ORDER BY zone \gexec

-- Turning a condition round must not overflow where the original does not.
SET timezone = 'America/Sao_Paulo';
SET spellings.probes = 'extremes';
CALL draw(0.15, 1);
UPDATE conditions SET fallible = true;
-- A scan adds a window's length to its start even if no row would come to that test.
UPDATE conditions SET oracle = format('CASE WHEN $a + $g IS NULL THEN %1$s ELSE %1$s END', sql)
WHERE strpos(sql, '($a, $g)') > 0;
SELECT compare('with extreme arguments', 1);
SELECT compare('with extreme parameters', 2);

CREATE TABLE past AS SELECT t AS t0, t AS t1 FROM instants;
CREATE INDEX ON past USING :method (t0, t1);
CREATE TABLE last_day AS SELECT timestamp '294276-12-31' AS a, interval '1 mon' AS g;
SELECT todo('a sum of arguments is computed before the scan has a row', 1);
SELECT unharmed('a window that overflows behind a test that no row passes',
				'{"SELECT (SELECT count(*) FROM past WHERE t0 > a AND (t0, t1) OVERLAPS (a, g)) FROM last_day"}');
DROP TABLE past;

-- The library also serves the catalog of 1.0, which has no two-column indexes.
DELETE FROM subjects WHERE dataset ^@ 'pair';
CREATE TABLE definitions AS SELECT indexdef FROM pg_indexes JOIN subjects ON name = tablename;
DROP EXTENSION tide CASCADE;
CREATE EXTENSION tide VERSION '1.0';
TABLE definitions \gexec
CALL draw(0.1, 2);
UPDATE conditions SET scans = '{}';
SELECT compare_in('America/Sao_Paulo', ' with the catalog of 1.0');

SELECT finish();
