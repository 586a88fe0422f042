-- Conditions on INCLUDE columns are tested inside the index.
\ir lib/setup.sql
\ir lib/carried.sql

CREATE INDEX served ON goods USING :method (r) INCLUDE (:served);
CREATE INDEX unserved ON goods USING :method (r) INCLUDE (:unserved);

-- What is wrong with the index's test of a condition; NULL if nothing.  The filter would hide
-- rows that pass by mistake, so if the test is exact, that must have none to remove.
CREATE FUNCTION fault(condition text, exact boolean DEFAULT true) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	query text := 'SELECT id FROM goods WHERE ' || condition;
	plan jsonb;
	truth bigint;
BEGIN
	CALL force('seq');
	EXECUTE 'SELECT count(*) FROM goods WHERE ' || condition INTO truth;
	CALL force('index');
	EXECUTE 'EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || query INTO plan;
	CALL force('free');
	plan := plan -> 0 -> 'Plan';
	RETURN CASE
		WHEN coalesce(plan ->> 'Index Cond', '') !~ 'tide_test' THEN 'not tested: '
		WHEN (plan ->> 'Actual Rows')::numeric <> truth THEN 'rows are missing: '
		WHEN exact AND (plan ->> 'Rows Removed by Filter')::numeric > 0 THEN 'too many rows: '
	END || condition;
END
$$;

CREATE FUNCTION tested(description text, conditions text[], exact boolean DEFAULT true) RETURNS text
LANGUAGE sql AS $$
	SELECT is(CASE WHEN count(*) = 0 THEN 'no conditions' ELSE string_agg(fault(c, exact), E'\n') END, NULL, description)
	FROM unnest(conditions) c
$$;

-- Each sample under some operator, each operator with some sample, and arrays
CREATE FUNCTION comparisons(name text, type text, samples text[]) RETURNS text[] LANGUAGE sql AS $$
	SELECT ARRAY(
		SELECT format('%I %s %L::%s', name, pick('{<, <=, =, >=, >}'::text[]), value, type) FROM unnest(samples) value
		UNION ALL
		SELECT format('%L::%s %s %I', pick(samples), type, op, name) FROM unnest('{<, <=, =, <>, >=, >}'::text[]) op
		UNION ALL
		SELECT format('%I %s (%L::%s[])', name, op, ARRAY[pick(samples), pick(samples), pick(samples)], type)
		FROM unnest('{= ANY, <> ALL}'::text[]) op)
$$;

SELECT tested(type || ' is compared', comparisons(name, regexp_replace(type, ' COLLATE.*', ''), samples), served)
FROM kinds WHERE served OR name IN ('long', 'vast');
SELECT tested('NULL is told from the rest',
			  ARRAY(SELECT format('%I IS %s', name, test) FROM kinds, unnest('{"NULL", NOT NULL}'::text[]) test
					WHERE name <> 'both'));
SELECT unharmed('what is no test is left alone',
				ARRAY(SELECT 'SELECT id FROM goods WHERE ' || condition FROM unnest(ARRAY[
					'"both" IS NULL', '"both" IS NOT NULL', 'i4 < i8', 'i4::oid > 5', $$word ~<~ 'b'$$,
					$$labelled::bpchar = 'a'$$, $$i2 < ANY ('{0, 7}')$$, $$i2 = ALL ('{}')$$, $$doc = '1.5'$$,
					'i2 = 1 OR flag', 'i2 IS DISTINCT FROM 1', 'i2 = 99 AND i4 > 1 / (i2 - 7)']) condition));
DROP INDEX unserved;

SET timezone = 'America/New_York';
SELECT tested(format('%s is compared with %s', a.type, b.type), comparisons(a.name, b.type, b.samples))
FROM kinds a JOIN kinds b ON (a.name, b.name) IN (('i2', 'i8'), ('i8', 'i4'), ('f4', 'f8'), ('f8', 'f4'), ('cents', 'num'),
	('coarse', 'fine'), ('day', 'ts'), ('day', 'tz'), ('ts', 'day'), ('ts', 'tz'), ('tz', 'day'), ('word', 'called'));
SELECT tested('a local time is compared with moments',
			  ARRAY[$$tz = timestamp '2024-03-10 02:30'$$, $$tz < timestamp '2024-03-10 03:00'$$]);
SELECT unharmed('local times need not be in the order of their moments',
				ARRAY[$$SELECT id FROM goods WHERE tz = ANY ('{2024-03-10 02:30, 2024-03-10 03:00}'::timestamp[])$$]);
SET timezone = 'UTC';

SELECT tested('flags', ARRAY['flag', 'NOT flag', 'flag IS TRUE', 'flag IS NOT TRUE', 'flag IS FALSE',
							 'flag IS NOT FALSE', 'flag IS UNKNOWN', 'flag IS NOT UNKNOWN']);
SELECT tested('the collation is the comparison''s',
			  ARRAY[$$word < 'B' COLLATE english$$, $$spoken < 'a' COLLATE "C"$$, $$word = 'A' COLLATE caseless$$,
					$$folded = 'A' COLLATE english$$, $$word COLLATE caseless IN ('A', 'b')$$]);
SELECT tested('arrays that are empty, long or have NULLs',
			  ARRAY(SELECT format('i2 %s (%s)', op, elements)
					FROM unnest('{= ANY, <> ALL}'::text[]) op,
						 unnest(ARRAY[$$'{}'::int[]$$, $$'{1, NULL}'::int[]$$, $$'{{7, 1}, {1, 0}}'::int[]$$,
									  format('%L::int[]', ARRAY(SELECT generate_series(1, 40)))]) elements));
SELECT tested('several at once, and arguments known only when the scan starts',
			  ARRAY[$$i4 BETWEEN 0 AND 70000 AND word <> 'a' AND r && '[300, 1200)'$$, 'tz < now()']);
SELECT unharmed('an argument that could fail waits for a row', ARRAY[
	$$SELECT i2 FROM goods WHERE r && 'empty' AND i4 > (SELECT 10 / n FROM generate_series(0, 0) n)$$,
	$$SELECT i2 FROM goods WHERE r && 'empty' AND i4 > (SELECT generate_series(1, 2))$$]);

SELECT agrees($$SELECT (SELECT sum(i2) FROM goods WHERE r && int4range(n, n + 700) AND word >= w AND i2 > n % 3)
				FROM generate_series(1, 800, 100) n, unnest('{a, a, B, NULL}'::text[]) w$$,
			  'only', 'each rescan has its own arguments', 'tide_test');
SELECT agrees($$SELECT n, num FROM generate_series(1, 1500, 50) n LEFT JOIN goods ON r @> n AND i2 > 0$$,
			  'only', 'the inner side of a join', 'tide_test');
SELECT agrees($$SELECT id FROM goods WHERE r && '[300, 1200)' AND i2 > 0$$, 'parallel', 'a parallel scan', 'tide_test');
SELECT agrees($$SELECT id FROM goods WHERE r && '[300, 1200)' AND i2 > 0 FOR UPDATE$$, 'index', 'FOR UPDATE', 'tide_test');
SELECT agrees($$SELECT array_agg(upper) FROM (SELECT upper(r) FROM goods WHERE i2 = 7 ORDER BY 1 DESC LIMIT 50) s$$,
			  'only', 'an ordered scan', 'tide_test')
WHERE :'is_tide';

SELECT matches(plan_of($$SELECT id FROM goods WHERE i2 >= 5 AND word IS NULL AND i4 IN (1, 2)$$, 'index'),
			   $$'i2 >='.*, 5\).*'word IS NULL'.*'i4 = ANY'$$, 'EXPLAIN names the tests');
SELECT throws_ok($$SELECT id FROM goods WHERE r @@ tide_test(tide_order('lower ASC NULLS LAST', 1), 1)$$, '22023', NULL,
				 'a test cannot be written by hand');

SELECT * FROM finish();
