-- The differential test on indexes of a start and an end column, and on ordered keys.
\ir lib/setup.sql
\ir lib/compare.sql

CREATE DOMAIN moment AS timestamptz;

-- "others" are the types that a column can be compared with.
CREATE TABLE elements (type text, edges text[], others text[]);
INSERT INTO elements
SELECT element, edges, CASE WHEN element ~ 'int' THEN '{int2, int4, int8}' ELSE '{date, timestamp, timestamptz}' END::text[]
FROM (SELECT element, edges FROM types UNION ALL VALUES ('int2', '{-32768, -32767, -1, 0, 1, 32766, 32767}'::text[])) AS t;

-- Step n of a history.  Clocks change within it in each of the zones used below.
CREATE FUNCTION step(type text, n bigint) RETURNS text LANGUAGE sql STABLE
RETURN CASE type
	WHEN 'date' THEN (date '2024-11-03' + (n / 10 - 15)::int)::text
	WHEN 'timestamp' THEN (timestamp '2024-11-03' + (n - 150) * interval '10 min')::text
	WHEN 'timestamptz' THEN (timestamptz '2024-11-03 00:00+00' + (n - 150) * interval '10 min')::text
	ELSE (n - 150)::text
END;

-- Mostly that step, but sometimes an edge or NULL.
CREATE FUNCTION around(e elements, n bigint) RETURNS text LANGUAGE sql
RETURN CASE WHEN random() < 0.15 THEN pick(e.edges || NULL::text) ELSE step(e.type, n) END;

CREATE TABLE layouts (dataset text, type text, columns text, k text, declared text);
INSERT INTO layouts VALUES
	('small', 'int2', 't0, t1', NULL, NULL), ('ints', 'int4', 't0, t1', NULL, NULL),
	('big', 'int8', 't0, t1', NULL, NULL), ('days', 'date', 't0, t1', NULL, NULL),
	('local', 'timestamp', 't0, t1', NULL, NULL), ('zoned', 'timestamptz', 't0, t1', NULL, 'moment'),
	('small_keyed', 'int2', 'k, t0, t1', 'timestamp', NULL), ('ints_keyed', 'int4', 'k, l, t0, t1', 'int4', NULL),
	('big_keyed', 'int8', 'l, k, t0, t1', 'date', NULL), ('days_keyed', 'date', 'k, t0, t1', 'timestamptz', NULL),
	('local_keyed', 'timestamp', 'k, t0, t1', 'int2', NULL), ('zoned_keyed', 'timestamptz', 'k, l, t0, t1', 'int8', NULL);

-- A column compared with each probe column.  A local time against a timestamptz is rechecked.
CREATE FUNCTION compared(name text, e elements, probes text[]) RETURNS TABLE (sql text, scans text[]) LANGUAGE sql AS $$
	SELECT format(pick('{%s %s $%s, $%3$s %2$s %1$s}'::text[]), $1, c.name, probe),
		   CASE WHEN other = 'timestamptz' AND e.type <> other THEN '{index, only, bitmap}'
				ELSE '{index, only, bitmap, count}' END::text[]
	FROM comparisons c, unnest(e.others, probes) AS o (other, probe)
	UNION ALL
	SELECT format(form, $1, probes[array_position(e.others, e.type)], step(e.type, 150)), scans::text[]
	FROM (VALUES ('%s IS NULL', '{index, only, bitmap, count}'), ('%s IS NOT NULL', '{index, only, bitmap, count}'),
				 ('%s = ANY (ARRAY[$%s, %L, NULL])', '{bitmap}'), ('%s < ANY (ARRAY[$%s, %L])', '{bitmap}')) AS f (form, scans)
$$;

DO $$
DECLARE
	y layouts;
	e elements;
	k elements;
BEGIN
	FOR y IN SELECT * FROM layouts LOOP
		SELECT * INTO e FROM elements WHERE type = y.type;
		SELECT * INTO k FROM elements WHERE type = coalesce(y.k, 'int4');

		-- Every pair of edges, and a history with instants and reversed rows.
		EXECUTE format($q$
			CREATE TABLE %I AS
			SELECT row_number() OVER ()::int AS id, around($2, 140 + dice(6) * 5)::%s AS k,
				   nullif(dice(3), 0)::int2 AS l, t0::%s, t1::%3$s
			FROM (SELECT t0, t1 FROM unnest($3) AS t0, unnest($3) AS t1
				  UNION ALL
				  SELECT around($1, n - random_length(100) * pick('{1, 1, 1, 0, -1}'::int[])), around($1, n)
				  FROM generate_series(1, 300) AS n) AS pairs$q$,
			y.dataset, k.type, coalesce(y.declared, y.type))
		USING e, k, e.edges || NULL::text;

		EXECUTE format('CREATE TABLE %I AS SELECT probe, around($1, n)::%s AS e, around($1, n + dice(40))::%2$s AS f, %s
						FROM (SELECT probe, dice(300) AS n FROM generate_series(1, 60) AS probe) AS steps',
					   y.dataset || '_probes', y.type,
					   (SELECT string_agg(format('around(%L, %s)::%s AS %s', o, place, type, name), ', ')
						FROM unnest(e.others || k.others, '{a, b, c, u, v, w}'::text[]) AS p (type, name)
							JOIN elements o USING (type),
							LATERAL (SELECT CASE WHEN name < 'u' THEN 'n' ELSE '140 + dice(6) * 5' END) AS s (place)))
		USING e;
		CALL add_subjects(y.dataset, y.columns, format('hash_record(ROW(%s))', y.columns),
						  ARRAY[CASE WHEN (y.k IS NULL) = (y.type ~ 'int') THEN 4 END]);

		INSERT INTO conditions
		SELECT y.dataset, c.* FROM unnest('{t0, t1}'::text[]) AS name, compared(name, e, '{a, b, c}') AS c WHERE y.k IS NULL
		UNION ALL
		SELECT y.dataset, concat_ws(' AND ', c.sql, pick('{NULL, l = 1, t0 <= $e AND t1 > $e, t1 < $e}'::text[])), '{index, bitmap}'
		FROM compared('k', k, '{u, v, w}') AS c WHERE y.k IS NOT NULL AND c.scans <> '{bitmap}'
		UNION ALL
		SELECT y.dataset, c.* FROM compared('k', k, '{u, v, w}') AS c WHERE y.k IS NOT NULL
		UNION ALL
		SELECT y.dataset, sql, '{index, only, bitmap, count}'
		FROM (VALUES ('t0 <= $e AND t1 > $e'), ('t0 < $f AND t1 >= $e'), ('t0 >= $e AND t1 <= $f'), ('t0 > $f AND t1 < $e'),
					 ('t0 = $e AND t1 = $e'), ('t1 BETWEEN $e AND $f'), ('t0 IS NULL AND t1 > $e'),
					 ('t0 <= $e AND t1 IS NULL'), ('t0 IS NULL AND t1 IS NULL')) AS c (sql);
	END LOOP;
END
$$;

SELECT is(count(*) FILTER (WHERE kinds = '{closed, open, reversed, startless}'), count(*), 'every index has all four kinds of tree')
FROM subjects, LATERAL (SELECT array_agg(DISTINCT kind) FROM tide_trees((name || '_idx')::regclass)) AS t (kinds);

SET timezone = 'America/New_York';
SELECT compare('when new', 20, 0.5);

CALL everywhere('DELETE FROM %I WHERE hashint4(id) %% 5 = 0');
CALL everywhere('UPDATE %I SET t0 = t1, t1 = t0 WHERE id %% 7 = 0');
TABLE vacuums \gexec
CALL everywhere('INSERT INTO %I SELECT -id, k, l, t1, t0 FROM %1$I WHERE id %% 9 = 0');

-- Here the clocks change at midnight, so dates are affected too.
SET timezone = 'America/Havana';
SELECT compare('after deletes, VACUUM and late rows', 20, 0.5);

SELECT finish();
