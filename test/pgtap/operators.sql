-- Every operator, between all ranges that have a type's edge values as bounds.
\ir lib/setup.sql
\ir lib/compare.sql

-- Positions and lengths in numeric, which cannot overflow: the duration
-- operators are compared with arithmetic that shares no code with them.
CREATE FUNCTION exact(n bigint) RETURNS numeric LANGUAGE sql IMMUTABLE RETURN n;
CREATE FUNCTION exact(d date) RETURNS numeric LANGUAGE sql IMMUTABLE
	RETURN CASE WHEN isfinite(d) THEN d - date '2000-01-01' ELSE d::text::numeric END;
CREATE FUNCTION exact(t timestamp) RETURNS numeric LANGUAGE sql IMMUTABLE
	RETURN exact(t::date) * 86400 + coalesce(extract(epoch FROM t::time), 0);
CREATE FUNCTION exact(t timestamptz) RETURNS numeric LANGUAGE sql IMMUTABLE
	RETURN exact(t AT TIME ZONE 'UTC');
CREATE FUNCTION exact(i interval) RETURNS numeric LANGUAGE sql IMMUTABLE
	RETURN (extract(year FROM i) * 360 + extract(month FROM i) * 30 + extract(day FROM i)) * 86400
		+ extract(hour FROM i) * 3600 + extract(minute FROM i) * 60 + extract(second FROM i);

CREATE TABLE lengths (type text, edges text[]);
INSERT INTO lengths VALUES
	('int8', '{-9223372036854775808, -1, 0, 1, 2, 3, 2147483647, 2147483648, 2147483493, 4294967294,
			   4294967295, 4294967296, 9223372036854775806, 9223372036854775807}'),
	('interval', '{-178000000 years, -1 us, 0, 1 us, 2 us, 1 day -24:00, 1 mon -30 days 1 us, 2451545 days,
				   106751983 days -1 us, 106751983 days, 109203528 days -1 us, 109203528 days,
				   2562047788 hours, 178000000 years}');

DO $$
DECLARE
	t record;
BEGIN
	FOR t IN SELECT types.*, lengths.edges AS lengths FROM types JOIN lengths ON length = type LOOP
		EXECUTE format($q$
			CREATE TABLE edge_%1$s AS
			SELECT row_number() OVER (ORDER BY random())::int AS id, r,
				   nullif(exact(upper(r)) - exact(lower(r)), 'NaN') AS duration
			FROM (SELECT DISTINCT value::%1$s FROM edge_ranges WHERE type = %1$L UNION ALL SELECT NULL) AS e (r);
			UPDATE edge_%1$s SET duration = 'Infinity' WHERE lower(r) = upper(r) AND duration IS NULL;

			CREATE TABLE edge_%1$s_probes AS
			SELECT id AS probe, r AS q, d, exact(d) AS x,
				   (%4$L::%3$s[])[1 + id %% 8] AS e, (%4$L::%3$s[])[1 + id / 8 %% 8] AS f,
				   %2$s(coalesce(r, 'empty'))
					   + %2$s(coalesce(CASE WHEN id %% 2 = 0 THEN lag(r) OVER (ORDER BY id) END, 'empty')) AS m
			FROM edge_%1$s, LATERAL (SELECT (%6$L::%5$s[])[1 + id %% 15]) AS l (d)$q$,
			t.name, t.multirange, t.element, t.edges, t.length, t.lengths);
		CALL add_subjects('edge_' || t.name);
	END LOOP;
END
$$;

INSERT INTO conditions
SELECT 'edge_' || name, c.* FROM types, (TABLE range_conditions UNION ALL TABLE bound_conditions) AS c;
INSERT INTO conditions
SELECT 'edge_' || name, sql, scans, replace(replace(regexp_replace(sql, '\mr\M', 'duration'), '$d', '$x'), '#', '')
FROM types, duration_conditions;

TABLE vacuums \gexec
SELECT compare('on edge values', 1000, 0.3);

-- The operators themselves, with no index to answer for them.
CREATE FUNCTION wrong_answers(c conditions) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
	n bigint;
BEGIN
	EXECUTE format('SELECT count(*) FROM %I, %I a WHERE (%s) IS DISTINCT FROM (%s)', c.dataset,
				   c.dataset || '_probes', replace(c.sql, '$', 'a.'), replace(c.oracle, '$', 'a.'))
	INTO n;
	RETURN n;
END
$$;
SELECT is(sum(wrong_answers(c)), 0::numeric, format('duration operators equal exact arithmetic on %s', dataset))
FROM conditions c WHERE oracle IS NOT NULL GROUP BY dataset;

SELECT finish();
