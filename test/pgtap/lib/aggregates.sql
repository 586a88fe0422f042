-- What the tests of TideAggregate share.

-- On tables this small the node need not win, so the server's own aggregation is made dear.
SELECT DISTINCT format('ALTER FUNCTION %s COST 1e14', aggtransfn::regprocedure)
FROM pg_aggregate WHERE aggfnoid::regproc::text ~ '\m(count|sum|avg)$' AND aggtransfn <> aggcombinefn \gexec

-- A query's rows as text, in order, or the SQLSTATE with which it fails.
CREATE FUNCTION outcome(query text, scan text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	answer text;
BEGIN
	CALL force(scan);
	EXECUTE format('WITH q AS MATERIALIZED (%s) SELECT string_agg(q::text, E''\n'' ORDER BY q::text) FROM q', query)
	INTO answer;
	CALL force('free');
	RETURN coalesce(answer, 'no rows');
EXCEPTION WHEN data_exception THEN
	RETURN 'error ' || SQLSTATE;
END
$$;

-- What is wrong with a query's plan or answer; NULL if nothing.  "expected" is
-- "rows" or "error" from the node, "either" from it, or "any" outcome of any plan.
CREATE FUNCTION flaw(query text, expected text DEFAULT 'rows') RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	truth text := outcome(query, 'seq');
	answer text := outcome(query, 'count');
BEGIN
	IF expected <> 'any' AND plan_of(query, 'count') !~ 'Custom Scan \(Tide(Aggregate|Count)\)' THEN
		RETURN 'not from the index: ' || query;
	ELSIF expected IN ('rows', 'error') AND (truth LIKE 'error%') <> (expected = 'error') THEN
		RETURN format('%s: expected %s, got %s', query, expected, left(truth, 80));
	ELSIF answer <> truth THEN
		RETURN (SELECT format('%s gave %s, not %s', query, a, t)
				FROM unnest(string_to_array(answer, E'\n'), string_to_array(truth, E'\n')) AS line (a, t)
				WHERE a IS DISTINCT FROM t LIMIT 1);
	END IF;
	RETURN NULL;
END
$$;

CREATE FUNCTION all_right(description text, queries text[], expected text DEFAULT 'rows') RETURNS text
LANGUAGE sql AS $$
	SELECT is(CASE WHEN count(*) = 0 THEN 'no queries' ELSE string_agg(flaw(query, expected), E'\n') END,
			  NULL, description)
	FROM unnest(queries) AS query
$$;

-- Point number n of each type.  Both sides of zero, and of the year 2000, are in use.
CREATE TABLE elements (name text, range text, point text);
INSERT INTO elements VALUES
	('int2', NULL, '(%s)::int2'), ('int4', 'int4range', '((%s) * 1000)::int4'),
	('int8', 'int8range', '((%s) * 1000000000000001)::int8'),
	('date', 'daterange', '(date ''2000-01-01'' + (%s)::int4)'),
	('timestamp', 'tsrange', '(timestamp ''2000-01-01'' + (%s) * interval ''7:00:00.000001'')'),
	('timestamptz', 'tstzrange', 'to_timestamp(946684800 + (%s) * 25200.5)');
SELECT format('CREATE FUNCTION %s_at(n bigint) RETURNS %1$s LANGUAGE sql IMMUTABLE RETURN %s', name, format(point, 'n'))
FROM elements \gexec

-- Rows by their points' numbers, of which the last are ordinary and the first of every kind
CREATE TABLE points AS
SELECT id, nullif(id / 7 % 4, 0) AS k, nullif(dice(3), 0) AS j,
	   CASE WHEN NOT odd OR dice(8) > 0 THEN e - CASE WHEN odd THEN dice(4) ELSE 1 + dice(30) END END AS s,
	   CASE WHEN NOT odd OR dice(8) > 0 THEN e END AS e,
	   CASE WHEN odd THEN pick('{"[)", "[]", "(]", "()"}'::text[]) ELSE '[)' END AS brackets,
	   odd AND dice(20) = 0 AS is_special
FROM (SELECT id, id < 400, id / 3 - 200 FROM generate_series(1, 1200) AS id) AS g (id, odd, e);

-- "lo" and "hi" are the bounds as queries name them, and "span" is the range or NULL.
CREATE TABLE subjects (name text, element text, range text, lo text, hi text, span text, nkeys integer);

-- A function that an index may use, and the reader in try_forms() may not.
CREATE FUNCTION private(n bigint) RETURNS bigint LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN n; END';
REVOKE EXECUTE ON FUNCTION private FROM PUBLIC;
SELECT format('CREATE DOMAIN %s_domain AS %1$s', range) FROM elements WHERE range IS NOT NULL \gexec

-- Special rows have a NULL range, or in a pair of columns are reversed.  The kinds
-- "made", "cast" and "filled" index a constructor: as it is, cast to a domain, and
-- with a value for NULL.  A "private" index has a key that no query names.
CREATE PROCEDURE add_subject(e elements, kind text, nkeys integer) LANGUAGE plpgsql AS $$
DECLARE
	name text := e.name || '_' || kind;
	span text := format(CASE kind
		WHEN 'range' THEN 'r' WHEN 'private' THEN 'r' WHEN 'made' THEN '%2$s(t0, t1)'
		WHEN 'cast' THEN '(%2$s(t0, t1)::%2$s_domain)'
		WHEN 'filled' THEN '%2$s(coalesce(t0, %1$s_at(-300)), coalesce(t1, %1$s_at(300)))' END, e.name, e.range);
	of_columns boolean := kind IN ('pair', 'made', 'cast');
BEGIN
	EXECUTE format('CREATE TABLE %I AS SELECT id, k::int4, j, %s FROM points', name, format(CASE
		WHEN span = 'r' THEN 'CASE WHEN NOT is_special THEN %2$s(%1$s_at(s), %1$s_at(e), brackets) END AS r'
		WHEN kind = 'pair' THEN '%1$s_at(s + 9 * is_special::int) AS t0, %1$s_at(e) AS t1'
		ELSE '%1$s_at(s) AS t0, %1$s_at(e) AS t1' END, e.name, e.range));
	EXECUTE format('ALTER TABLE %I ALTER id SET NOT NULL', name);
	EXECUTE format('CREATE INDEX ON %I USING %I (%s%s) %s', name, method(),
				   CASE kind WHEN 'private' THEN 'private(j), ' ELSE left('k, j, ', 3 * nkeys) END,
				   coalesce(span, 't0, t1'), pick('{"", "WITH (node_capacity = 8)"}'::text[]));
	EXECUTE format('ANALYZE %I', name);
	INSERT INTO subjects
	VALUES (name, e.name, e.range, CASE WHEN of_columns THEN 't0' ELSE format('lower(%s)', span) END,
			CASE WHEN of_columns THEN 't1' ELSE format('upper(%s)', span) END, span, nkeys);
END
$$;

DO $$
DECLARE
	s record;
BEGIN
	FOR s IN
		SELECT e, kind, ((row_number() OVER (ORDER BY kind, e.name)) % 3)::int AS nkeys
		FROM elements e, unnest('{range, pair, made}'::text[]) AS kind WHERE kind = 'pair' OR e.range IS NOT NULL
	LOOP
		CALL add_subject(s.e, s.kind, s.nkeys);
	END LOOP;
	FOR s IN
		SELECT e, kind, nkeys
		FROM elements e JOIN (VALUES ('int4', 'filled', 1), ('timestamp', 'filled', 0), ('date', 'cast', 0),
									 ('timestamptz', 'cast', 1), ('int8', 'private', 0)) AS k (name, kind, nkeys) USING (name)
	LOOP
		CALL add_subject(s.e, s.kind, s.nkeys);
	END LOOP;
END
$$;

-- In a form, $t is the table, $lo and $hi its bounds, $r its range, $range the
-- constructor, $at the function for points, $a and $b two points in order, and $w
-- a table of windows.
CREATE TABLE forms (sql text, nkeys integer DEFAULT 0, elements text DEFAULT '.');

CREATE FUNCTION spelled(form text, s subjects) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	first bigint := dice(300) - 210;
	word text[];
BEGIN
	FOREACH word SLICE 1 IN ARRAY ARRAY[
		['$t', s.name], ['$w', s.element || '_windows'],
		['$lo', s.lo], ['$hi', s.hi], ['$range', s.range], ['$r', s.span],
		['$at', s.element || '_at'], ['$a', format('%s_at(%s)', s.element, first)],
		['$b', format('%s_at(%s)', s.element, first + 1 + dice(200))]]
	LOOP
		IF strpos(form, word[1]) > 0 THEN
			form := replace(form, word[1], word[2]);
		END IF;
	END LOOP;
	RETURN form;
END
$$;

-- Tests each subject with a random share of the forms that suit it, as a reader
-- who owns no table.  The node may decline a query for the sake of an expression.
CREATE FUNCTION try_forms(phase text, share float8 DEFAULT 1, expected text DEFAULT 'rows') RETURNS SETOF text
LANGUAGE sql SET role = pg_read_all_data AS $$
	SELECT all_right(format('%s %s', s.name, phase), ARRAY(
		SELECT query
		FROM (SELECT spelled(f.sql, s) AS query, percent_rank() OVER (ORDER BY random()) AS place FROM forms f
			  WHERE f.nkeys <= s.nkeys AND s.element ~ f.elements AND (s.span IS NOT NULL OR f.sql !~ '\$r')) AS f
		WHERE place <= share), CASE WHEN s.name ~ 'filled|private' THEN 'any' ELSE expected END)
	FROM subjects s
$$;
