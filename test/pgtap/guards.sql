-- An argument that the query guards may fail, and the plain server never reaches
-- it.  Neither a derived condition nor an estimate may make such a query fail.
\ir lib/setup.sql

CREATE TABLE pair AS SELECT id, lower(r) AS t0, upper(r) AS t1 FROM trips(1, 3000);
CREATE TABLE made AS TABLE pair;
CREATE TABLE ranged AS SELECT id, tstzrange(t0, t1) AS r FROM pair;
CREATE TABLE numbers AS SELECT id, int8range(id, id + 9) AS r FROM pair;
CREATE INDEX ON pair USING :method (t0, t1);
CREATE INDEX ON made USING :method (tstzrange(t0, t1));
CREATE INDEX ON ranged USING :method (r);
CREATE INDEX ON numbers USING :method (r);
CREATE TABLE events (at, n, word) AS VALUES (trip_time(900), 2, '1 min'), (trip_time(2000), 0, 'never');
VACUUM ANALYZE;

SET test.as_of = '';
CREATE FUNCTION refusal() RETURNS timestamptz LANGUAGE plpgsql STABLE AS $$ BEGIN RAISE 'not to be called'; END $$;

CREATE TABLE subjects (name text, lo text, hi text);
INSERT INTO subjects VALUES ('pair', 't0', 't1'), ('made', 't0', 't1'), ('ranged', 'lower(r)', 'upper(r)');

-- In a form, %1$s is the table and %2$s and %3$s are its bounds.
CREATE FUNCTION try_forms(description text, VARIADIC forms text[]) RETURNS SETOF text LANGUAGE sql AS $$
	SELECT unharmed(format('%s: %s', name, description), ARRAY(SELECT format(form, name, lo, hi) FROM unnest(forms) AS form))
	FROM subjects
$$;

SELECT agrees(format('SELECT id FROM events LEFT JOIN %s ON n > 0 AND (%s, %s) OVERLAPS (at, at + interval ''1 min'')', name, lo, hi),
			  'index', name || ': a guard does not keep the index from a join', 'tide_where')
FROM subjects;

SELECT try_forms('a guard on the outer row',
	'SELECT id FROM events LEFT JOIN %s ON n > 0 AND (%s, %s) OVERLAPS (at, interval ''1 min'' / n)',
	'SELECT id FROM events LEFT JOIN %s ON n > 0 AND (%s, %s) OVERLAPS (at, word::interval)',
	'SELECT id FROM events LEFT JOIN %s ON n > 0 AND coalesce(%3$s, ''infinity'') < at + interval ''1 min'' / n',
	'SELECT id FROM events LEFT JOIN %s ON n > 0 AND %3$s - %2$s < interval ''2 min'' / n',
	'SELECT id FROM events JOIN %s ON n = 0 OR %3$s < at + interval ''1 min'' / n',
	'SELECT n, count(id) FROM events LEFT JOIN %s ON n > 0 AND (%s, %s) OVERLAPS (at, interval ''1 min'' / n) GROUP BY n',
	'SELECT n FROM events WHERE NOT EXISTS (SELECT FROM %s WHERE n > 0 AND (%s, %s) OVERLAPS (at, interval ''1 min'' / n))');

SELECT try_forms('a guard on the row',
	'SELECT count(*) FROM %s WHERE %3$s < trip_time(500) AND (%3$s IS NOT NULL OR %2$s > (SELECT at FROM events))',
	'SELECT id FROM %s WHERE id < 0 AND (%s, %s) OVERLAPS (refusal(), interval ''1 day'')',
	'SELECT id FROM %s WHERE %3$s < trip_time(5000) OR coalesce(%2$s, now()) > (SELECT at FROM events)',
	'SELECT id FROM %s WHERE %3$s < trip_time(5000) OR (%2$s, %3$s) OVERLAPS (refusal(), interval ''1 day'')',
	'SELECT id FROM %s WHERE coalesce(%3$s, refusal()) > trip_time(2900)',
	'SELECT count(*) FROM %s WHERE coalesce(%3$s, (SELECT at FROM events)) > trip_time(2900)',
	'SELECT ARRAY(SELECT %3$s FROM %1$s WHERE %3$s IS NOT NULL OR greatest(%2$s, refusal()) < now() ORDER BY 1 LIMIT 3)');

SELECT try_forms('a guard on a setting',
	$$SELECT id FROM %s WHERE current_setting('test.as_of') <> '' AND (%s, %s) OVERLAPS (current_setting('test.as_of')::timestamptz, interval '1 day')$$,
	$$SELECT count(*) FROM %s WHERE current_setting('test.as_of') <> '' AND date_trunc(current_setting('test.as_of'), %3$s) = trip_time(0)$$,
	$$SELECT id FROM %s WHERE id = 5 AND (%3$s IS NOT NULL OR %2$s + current_setting('test.as_of')::interval > now())$$);

SELECT try_forms('an aggregate''s argument that no row reaches: ' || failing,
	'SELECT max(coalesce(%3$s, ' || failing || ')), count(*) FROM %1$s',
	'SELECT sum(least(%3$s, ' || failing || ') - %2$s) FROM %1$s WHERE %3$s < trip_time(-9)',
	'SELECT count(*), max(least(%3$s, ' || failing || ')) FILTER (WHERE %3$s < trip_time(-9)) FROM %1$s',
	'SELECT count(*) FILTER (WHERE %2$s < ' || failing || '), count(*) FROM %1$s WHERE %3$s < trip_time(-9)')
FROM unnest(ARRAY['refusal()', '(SELECT at FROM events)', 'current_setting(''test.as_of'')::timestamptz']) AS failing;
SELECT try_forms('nor any pair of a join',
	'SELECT n, max(least(%3$s, at + interval ''1 min'' / n)) FROM events JOIN %1$s ON %3$s > at + interval ''3 min'' GROUP BY n');

SELECT unharmed('integers', ARRAY[
	'SELECT id FROM events LEFT JOIN numbers ON n > 0 AND upper(r) < 100 / n',
	'SELECT n, count(id) FROM events LEFT JOIN numbers ON n > 0 AND lower(r) <= 100 / n AND upper(r) > 100 / n GROUP BY n',
	'SELECT id FROM numbers WHERE upper(r) > 0 OR lower(r) > (SELECT n FROM events)']);

SET plan_cache_mode = force_generic_plan;
PREPARE by_text (text) AS SELECT id FROM pair WHERE $1 = '' OR (t0, t1) OVERLAPS ($1::timestamptz, interval '1 min');
PREPARE by_share (int) AS SELECT count(*) FROM numbers WHERE $1 = 0 OR upper(r) < 3000 / $1;
PREPARE by_row (text) AS SELECT id FROM ranged WHERE upper(r) < trip_time(5000) OR lower(r) > $1::timestamptz;
SELECT unharmed('a guard on a parameter', ARRAY['EXECUTE by_row ('''')',
	'EXECUTE by_text ('''')', 'EXECUTE by_text (''2024-01-01'')', 'EXECUTE by_share (0)', 'EXECUTE by_share (30)']);
RESET plan_cache_mode;

-- What the server does reach still fails.
SELECT is((error_of(format('SELECT digest_of(%L, %L)', query, scan))).state, '22012', format('%s scan: %s', scan, query))
FROM unnest(ARRAY['SELECT id FROM events LEFT JOIN pair ON (t0, t1) OVERLAPS (at, interval ''1 min'' / n)',
				  'SELECT n, count(id) FROM events LEFT JOIN numbers ON upper(r) < 100 / n GROUP BY n']) AS query,
	 unnest('{seq, index, bitmap, count}'::text[]) AS scan;

SELECT * FROM finish();
