-- Values of the five range types, as text, so that one test serves them all.

-- "edges" are the values at which an encoding is most likely to go wrong, in order.
CREATE TABLE types (name text, element text, multirange text, length text, edges text[]);
INSERT INTO types VALUES
	('int4range', 'int4', 'int4multirange', 'int8',
	 '{-2147483648, -2147483647, -1, 0, 1, 2147483646, 2147483647}'),
	('int8range', 'int8', 'int8multirange', 'int8',
	 '{-9223372036854775808, -9223372036854775807, -1, 0, 1, 9223372036854775806, 9223372036854775807}'),
	('daterange', 'date', 'datemultirange', 'int8',
	 '{-infinity, 4714-11-24 BC, 1999-12-31, 2000-01-01, 2000-01-02, 5874897-12-31, infinity}'),
	('tsrange', 'timestamp', 'tsmultirange', 'interval',
	 '{-infinity, 4714-11-24 00:00 BC, 1999-12-31 23:59:59.999999, 2000-01-01, 2000-01-01 00:00:00.000001,
	   294276-12-31 23:59:59.999999, infinity}'),
	('tstzrange', 'timestamptz', 'tstzmultirange', 'interval',
	 '{-infinity, 4714-11-24 00:00+00 BC, 1999-12-31 23:59:59.999999+00, 2000-01-01 00:00+00,
	   2000-01-01 00:00:00.000001+00, 294276-12-31 23:59:59.999999+00, infinity}');

CREATE FUNCTION is_valid(value text, type text) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('SELECT %L::%s', value, type);
	RETURN true;
EXCEPTION WHEN data_exception THEN
	RETURN false;
END
$$;

-- A NULL bound is unbounded.
CREATE FUNCTION range_text(lower text, upper text, brackets text) RETURNS text LANGUAGE sql
	RETURN concat(left(brackets, 1), '"' || lower || '"', ',', '"' || upper || '"', right(brackets, 1));

-- Every range between two edges, with every kind of bracket.  Version 15 lets
-- the last date step out of range when it normalises a bracket; those are left out.
CREATE TABLE edge_ranges AS
SELECT name AS type, value
FROM types,
	 LATERAL (SELECT range_text(edges[l], edges[u], brackets)
			  FROM generate_series(0, 7) AS l, generate_series(greatest(l, 1), 8) AS u,
				   unnest('{[), [], (), (]}'::text[]) AS brackets
			  UNION ALL SELECT 'empty') AS r (value)
WHERE is_valid(value, name) AND value !~ '5874897-12-31"\]|\("5874897';

-- Step n of a type's history.  Integers cross zero or 32 bits, dates and
-- timestamps the server's epoch; only timestamptz has odd microseconds.
CREATE FUNCTION tick(type text, n bigint) RETURNS text LANGUAGE sql STABLE
RETURN CASE type
	WHEN 'int4range' THEN (n - 500)::text
	WHEN 'int8range' THEN (n + 4294966796)::text
	WHEN 'daterange' THEN (date '2000-01-01' + (n - 500)::int)::text
	WHEN 'tsrange' THEN (timestamp '2000-01-01' + (n - 500) * interval '1 s')::text
	WHEN 'tstzrange' THEN (timestamptz '2024-03-30 12:00+00' + (n * 1000000 + n * n % 3) * interval '1 us')::text
END;

-- Lengths from 0 to n: mostly short, and spread over every magnitude.
CREATE FUNCTION random_length(n bigint) RETURNS bigint LANGUAGE sql
	RETURN floor(power(n + 1, random() * random())) - dice(2);

-- A range that ends at step n, or else an open, startless or empty one.
CREATE FUNCTION random_range(type text, n bigint, longest bigint) RETURNS text LANGUAGE sql
RETURN range_text(CASE WHEN random() > 0.03 THEN tick(type, n - random_length(longest)) END,
				  CASE WHEN random() > 0.06 THEN tick(type, n) END,
				  pick('{[), [), [), [], (), (]}'::text[]));

-- Rows as they might arrive: two to a step, some late, a few NULL.
CREATE FUNCTION history(type text, first integer, last integer) RETURNS TABLE (id integer, r text)
LANGUAGE sql AS $$
	SELECT n, CASE WHEN random() > 0.02 THEN
		random_range(type, CASE WHEN random() < 0.15 THEN n / 2 - random_length(n / 2) ELSE n / 2 END, last / 4) END
	FROM generate_series(first, last) AS n
$$;

-- Arguments for conditions on a history of so many steps: two ranges, a
-- multirange, two elements and two lengths.  Some are edges or NULL.
CREATE PROCEDURE create_probes(dataset text, type text, steps bigint) LANGUAGE plpgsql AS $$
DECLARE
	t types := (SELECT types FROM types WHERE name = type);
	edges text[] := ARRAY(SELECT value FROM edge_ranges e WHERE e.type = t.name) || NULL::text;
BEGIN
	EXECUTE format($q$
		CREATE TABLE %I AS
		SELECT n AS probe,
			   (CASE WHEN n %% 10 = 0 THEN pick($3) ELSE random_range($1, dice($2), $2) END)::%2$s AS q,
			   random_range($1, dice($2), $2 * 4)::%2$s AS p,
			   %3$s(VARIADIC ARRAY(SELECT random_range($1, dice($2), $2)::%2$s
								   FROM generate_series(1, n %% 5))) AS m,
			   (CASE WHEN n %% 10 = 1 THEN pick($4) ELSE tick($1, step) END)::%4$s AS e,
			   tick($1, step + random_length($2))::%4$s AS f,
			   random_length($2)::text::%5$s AS d,
			   dice($2 / 10)::text::%5$s AS c
		FROM (SELECT n, dice($2) FROM generate_series(1, 300) AS n) AS s (n, step)$q$,
		dataset || '_probes', t.name, t.multirange, t.element, t.length)
	USING type, steps, edges, t.edges || NULL::text;
END
$$;
