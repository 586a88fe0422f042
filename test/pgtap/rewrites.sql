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

SET tide.enable_rewrite = off;
SELECT doesnt_match(plan_of(sql, 'index'), 'Index Cond', 'tide.enable_rewrite = off: ' || sql) FROM spellings;
UPDATE conditions SET scans = '{}';
SELECT compare('with tide.enable_rewrite off', 2, 0.4);

SELECT finish();
