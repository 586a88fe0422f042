-- Other spellings of a condition reach the index and keep their answers.
\ir lib/setup.sql
\ir lib/compare.sql

-- Half-hourly steps over the two nights on which Berlin's clocks change, and the
-- local times that are skipped or repeated then.
CREATE TABLE instants AS
SELECT row_number() OVER ()::int AS n, night + step * interval '30 min' + nudge AS t
FROM unnest('{2024-03-30 21:00+00, 2024-10-26 21:00+00}'::timestamptz[]) AS night,
	 generate_series(0, 56) AS step, unnest('{0, 1 us}'::interval[]) AS nudge
WHERE step < 14 OR step > 46;

-- Pairs of them, with equal ends and missing ends among them.
CREATE TABLE spans AS
SELECT row_number() OVER (ORDER BY b.t, a.t)::int AS id, a.t AS t0, b.t AS t1,
	   pick('{[), [], (), (]}'::text[]) AS brackets
FROM (TABLE instants UNION ALL SELECT 0, NULL) a, (TABLE instants UNION ALL SELECT 0, NULL) b
WHERE coalesce(a.t <= b.t, true) AND (random() < 0.05 OR (a.t < b.t) IS NOT TRUE AND random() < 0.4);

-- How each type stands for an instant, and the types that it can be compared with.
CREATE TABLE forms (type text, value text, others text[]);
INSERT INTO forms VALUES
	('tstzrange', '%s', '{$z, $t, $y}'),
	('tsrange', '%s::timestamp', '{$t, $z, $y}'),
	('daterange', '%s::date', '{$y, $t, $z}'),
	('int4range', '(extract(epoch FROM %s) / 1800 - 951000)::int4', '{$i, $b, $s}'),
	('int8range', '(extract(epoch FROM %s) / 1800 - 951000)::int8', '{$b, $i, $s}');

CREATE TABLE probes AS
SELECT n AS probe, t AS z, t::timestamp AS t, t::date AS y,
	   i::int4 AS i, i::int2 AS s, i::int8 + pick('{0, 0, 0, 4294967296, -4294967296}'::int8[]) AS b,
	   pick('{0, 1 us, 30 min, 2 hours, 1 day, 23 hours, 7 mons, 210 days, -1 hour}'::interval[]) AS v,
	   pick('{0, 1, 2, 4, 48, 210, -1}'::int[]) AS w
FROM instants, LATERAL (SELECT extract(epoch FROM t) / 1800 - 951000) AS s (i);
INSERT INTO probes (probe, z, t, y, i, s, b) VALUES
	(-1, 'infinity', 'infinity', 'infinity', 2147483647, 32767, 9223372036854775807),
	(-2, '-infinity', '-infinity', '-infinity', -2147483648, -32768, -9223372036854775808),
	(-3, '294276-01-01', '294276-01-01', '5874897-12-31', NULL, NULL, NULL);

DO $$
DECLARE
	f forms;
	brackets text;
	dataset text;
BEGIN
	FOR f IN TABLE forms LOOP
		-- A range column.
		dataset := 'one_' || f.type;
		EXECUTE format('CREATE TABLE %I AS SELECT id, %s(%s, %s, brackets) AS r FROM spans UNION ALL SELECT 0, NULL',
					   dataset, f.type, format(f.value, 't0'), format(f.value, 't1'));
		EXECUTE format('CREATE VIEW %I AS TABLE probes', dataset || '_probes');
		CALL add_subjects(dataset, capacities => '{6}');
		INSERT INTO conditions
		SELECT dataset, format(form, bound, name, other), '{index, only, bitmap}'::text[]
		FROM comparisons, unnest('{lower, upper}'::text[]) AS bound, unnest(f.others) AS other,
			 pick('{%s(r) %s %s, %3$s %2$s %1$s(r)}'::text[]) AS form
		UNION ALL
		SELECT dataset, format(form, name, CASE WHEN f.type ~ '^ts' THEN '$v' ELSE '$w' END), '{index, only, bitmap}'
		FROM comparisons, unnest('{upper(r) - lower(r) %s %s, %2$s %1$s upper(r) - lower(r)}'::text[]) AS form
		UNION ALL
		SELECT dataset, format(form, f.others[1]), '{}'
		FROM unnest(ARRAY['NOT upper_inf(r)', 'NOT isempty(r)', 'lower_inf(r)', 'upper(r) IS NULL',
						  'lower(r) IS NOT NULL', 'upper(r) <> %s', 'upper_inf(r) OR upper(r) > %s',
						  'upper(r) IS NULL OR upper(r) > %s', 'lower(r) > %1$s OR upper(r) < %1$s',
						  'NOT (upper(r) < %s)', 'upper(r) > lower(r)']) AS form;

		-- Two columns under an expression index.
		FOREACH brackets IN ARRAY '{"", [], (], ()}'::text[] LOOP
			dataset := format('two_%s_%s', f.type, translate(brackets, '[]()', 'iixx'));
			EXECUTE format('CREATE TABLE %I AS SELECT id, %s AS t0, %s AS t1 FROM spans',
						   dataset, format(f.value, 't0'), format(f.value, 't1'));
			EXECUTE format('CREATE VIEW %I AS TABLE probes', dataset || '_probes');
			CALL add_subjects(dataset, format('%s(t0, t1%s)', f.type, ', ' || quote_literal(nullif(brackets, ''))),
							  'hashint4(id)', '{6}');
			INSERT INTO conditions
			SELECT dataset, sql,
				   CASE WHEN f.type ~ '^ts' OR brackets !~ '\(' THEN '{index, bitmap}' ELSE '{}' END::text[]
			FROM (SELECT format('%s %s %s', bound, name, f.others[1])
				  FROM comparisons, unnest('{t0, t1}'::text[]) AS bound
				  UNION ALL
				  SELECT format(form, pick(f.others))
				  FROM unnest(ARRAY['t0 <= %1$s AND t1 > %1$s', 't0 <= %1$s AND t1 >= %1$s', '%s BETWEEN t0 AND t1',
									't0 <= %1$s AND (t1 IS NULL OR t1 > %1$s)', 't1 IS NULL OR t1 > %s',
									't1 >= %s OR t1 IS NULL', 't1 IS NULL']) AS form) AS c (sql)
			UNION ALL
			SELECT dataset, format(form, f.others[1], CASE WHEN f.type ~ '^ts' THEN '$v' ELSE '$w' END), '{}'
			FROM unnest(ARRAY['t0 = t1', 't0 IS NULL OR t0 <= %s', 't1 - t0 > %2$s', 't1 - t0 <= %2$s']) AS form;
		END LOOP;
	END LOOP;
END
$$;

-- A rewrite belongs to the planner, so one grown and one built index will do.
DELETE FROM subjects WHERE grown = (name ~ '_(paper|seb)_');
TABLE vacuums \gexec

SET timezone = 'Europe/Berlin';
SELECT compare('in Berlin', 20, 0.5);
SET timezone = 'America/Los_Angeles';
SELECT compare('in Los Angeles', 4, 0.5);

CREATE TABLE t AS SELECT id, r, lower(r) AS t0, upper(r) AS t1 FROM trips(1, 20000);
CREATE INDEX on_range ON t USING :method (r);
CREATE INDEX on_columns ON t USING :method (tstzrange(t0, t1));
VACUUM ANALYZE t;

CREATE TABLE spellings (sql text, index text);
INSERT INTO spellings VALUES
	($$SELECT * FROM t WHERE upper(r) - lower(r) > interval '2 hours'$$, 'on_range'),
	($$SELECT * FROM t WHERE upper(r) BETWEEN trip_time(5000) AND trip_time(5100)$$, 'on_range'),
	($$SELECT * FROM t WHERE lower(r) > trip_time(19000)$$, 'on_range'),
	($$SELECT * FROM t WHERE upper(r) > now() - interval '1 hour'$$, 'on_range'),
	($$SELECT * FROM t WHERE upper_inf(r)$$, 'on_range'),
	($$SELECT * FROM t WHERE isempty(r)$$, 'on_range'),
	($$SELECT * FROM t WHERE t0 <= trip_time(19990) AND t1 > trip_time(19990)$$, 'on_columns'),
	($$SELECT * FROM t WHERE t1 IS NULL OR t1 > trip_time(19900)$$, 'on_columns');

SELECT agrees(sql, 'free', 'unforced: ' || sql, index) FROM spellings;
SELECT matches(plan_of('DELETE FROM t WHERE upper(r) < trip_time(100)'), 'on_range', 'retention''s DELETE uses the index');
SELECT doesnt_match(plan_of(sql, 'seq'), index, 'enable_indexscan and its siblings govern: ' || sql) FROM spellings;
SELECT doesnt_match(plan_of($$SELECT * FROM t WHERE upper(r) < trip_time(dice(100))$$, 'index'), 'Index Cond',
					'a volatile value is not made an index condition');

-- Wrapped bounds, on each kind of index.  %1$s is the start and %2$s the end.
-- An hour passes every 50 rows, and Berlin's clocks change at row 5000.
CREATE FUNCTION hour_of(n integer) RETURNS timestamptz LANGUAGE sql IMMUTABLE
	RETURN to_timestamp(1711846800 + (n - 5000) * 72);
CREATE TABLE stays AS
SELECT id, hour_of(id - 1 - CASE WHEN id % 1000 = 0 THEN 900 ELSE id % 20 END) AS t0, hour_of(id) AS t1
FROM generate_series(1, 30000) AS id;
CREATE TABLE stays_pair AS TABLE stays;
CREATE TABLE stays_made AS TABLE stays;
CREATE TABLE stays_range AS SELECT id, tstzrange(t0, t1) AS r FROM stays;
CREATE INDEX ON stays_pair USING :method (t0, t1);
CREATE INDEX ON stays_made USING :method (tstzrange(t0, t1));
CREATE INDEX ON stays_range USING :method (r);
VACUUM ANALYZE stays_pair, stays_made, stays_range;
CREATE VIEW stay_tables (name, t0, t1) AS
VALUES ('stays_pair', 't0', 't1'), ('stays_made', 't0', 't1'), ('stays_range', 'lower(r)', 'upper(r)');
CREATE FUNCTION stay_queries(conditions text[]) RETURNS SETOF text LANGUAGE sql AS $$
	SELECT format('SELECT * FROM %I WHERE %s', name, format(sql, t0, t1)) FROM unnest(conditions) AS sql, stay_tables
$$;
SET timezone = 'Europe/Berlin';

SELECT cmp_ok(pages_of(sql), '<', pages_of(sql, 'seq') / 3, 'reads little, unforced: ' || sql)
FROM stay_queries(ARRAY[
	$$%1$s <= hour_of(9000) AND coalesce(%2$s, 'infinity') > hour_of(9000)$$,
	$$hour_of(9000) BETWEEN %1$s AND coalesce(%2$s, now())$$,
	$$least(%2$s, now()) > hour_of(29900)$$,
	$$greatest(%1$s, hour_of(10)) < hour_of(100)$$,
	$$(%1$s, %2$s) OVERLAPS (hour_of(9050), hour_of(9000))$$,
	$$(%1$s, %2$s) OVERLAPS (hour_of(9000), interval '1 hour')$$,
	$$hour_of(900) BETWEEN %1$s AND %2$s OR hour_of(20000) BETWEEN %1$s AND %2$s$$,
	$$%2$s::date = '2024-04-05'$$,
	$$date_trunc('hour', %2$s) = hour_of(9000)$$,
	$$date_bin('15 min', %1$s, hour_of(0)) = hour_of(9000)$$,
	$$%2$s + interval '1 day' BETWEEN hour_of(9000) AND hour_of(9050)$$,
	$$%2$s - %1$s > interval '10 hours'$$,
	$$%2$s > %1$s + interval '10 hours'$$]) AS sql;

SELECT doesnt_match(plan_of(sql), 'Index', 'the index loses where every row matches: ' || sql)
FROM stay_queries(ARRAY[
	$$coalesce(%2$s, now()) > hour_of(0)$$, $$(%1$s, %2$s) OVERLAPS (hour_of(0), hour_of(30000))$$,
	$$%2$s::date > '2024-01-01'$$, $$date_trunc('year', %2$s) = '2024-01-01'$$, $$%2$s > %1$s + interval '1 s'$$,
	$$now() > hour_of(0) OR %2$s = hour_of(9000)$$]) AS sql;

-- No row makes the server evaluate these calls, so the index must not either.
CREATE FUNCTION failing() RETURNS timestamptz LANGUAGE plpgsql STABLE AS $$BEGIN RAISE 'evaluated'; END$$;
CREATE FUNCTION zero() RETURNS integer LANGUAGE plpgsql STABLE AS 'BEGIN RETURN 0; END';
SELECT lives_ok(format('SELECT digest_of(%L, %L)', sql, 'index'), 'a guarded argument is not evaluated: ' || sql)
FROM stay_queries(ARRAY[
	$$coalesce(%2$s, (SELECT failing())) > hour_of(29900)$$,
	$$(SELECT zero()) = 0 OR %2$s > hour_of(100 / (SELECT zero()))$$]) AS sql;

-- The alternatives of a nest multiply.
SELECT is(digest_of(sql, 'index'), digest_of(sql, 'seq'), 'a product of 40 ORs is answered')
FROM stay_queries(ARRAY[(
	SELECT string_agg(format('(%%1$s > hour_of(%s) OR %%2$s > hour_of(%s))', 29000 + n, 29100 - n), ' AND ')
		   || ' OR %2$s < hour_of(10)'
	FROM generate_series(1, 40) AS n)]) AS sql;

-- A plan outlives the time zone in which it was made.
SET enable_seqscan = off;
PREPARE in_any_zone AS
SELECT count(*), sum(id) FROM stays_pair
WHERE t1::date = '2024-04-05' OR date_trunc('day', t1) = '2024-04-09 10:00+00';
SET timezone = 'Pacific/Pago_Pago';
SELECT matches(explained('EXECUTE in_any_zone'), 'Index Cond', 'a prepared condition on a date uses the index');
SET timezone = 'Pacific/Kiritimati';
SELECT results_eq('in_any_zone',
				  $$SELECT count(*), sum(id) FROM stays
					WHERE t1::date = '2024-04-05' OR date_trunc('day', t1) = '2024-04-09 10:00+00'$$,
				  'and follows a change of time zone');
RESET enable_seqscan;
SET timezone = 'America/Los_Angeles';

SET tide.enable_rewrite = off;
SELECT doesnt_match(plan_of(sql, 'index'), 'Index Cond', 'tide.enable_rewrite = off: ' || sql) FROM spellings;
UPDATE conditions SET scans = '{}';
SELECT compare('with tide.enable_rewrite off', 2, 0.4);

SELECT finish();
