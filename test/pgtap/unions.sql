-- Aggregates over UNION ALL, whose branches need not be plain tables or columns.
\ir lib/setup.sql
\ir lib/aggregates.sql

CREATE TABLE a AS SELECT id, id % 3 AS k, int4range(id, id + 5) AS r FROM generate_series(1, 2000) AS id;
CREATE TABLE b AS TABLE a;
CREATE MATERIALIZED VIEW m AS TABLE a;
CREATE INDEX ON a USING :method (k, r);
CREATE INDEX ON m USING :method (k, r);
VACUUM ANALYZE a, b, m;

-- A FILTER may name a column that a branch computes, so it is no longer in the planner's flat form.

SELECT all_right('a FILTER over branches', ARRAY[
	'SELECT count(*) FILTER (WHERE upper(r) < 50), count(*) FROM (TABLE a UNION ALL TABLE m) AS u']);
SELECT unharmed(format('a FILTER on %s', computed), ARRAY(
	SELECT format('SELECT count(*) FILTER (WHERE %s), max(upper(r)) FROM (SELECT r, %s AS ok FROM a UNION ALL SELECT r, true FROM %s) AS u',
				  filter, computed, other)
	FROM unnest(ARRAY['ok', 'ok AND upper(r) < 50', 'ok OR upper(r) < 50', 'NOT ok AND lower(r) > 7', 'r @> 9 OR ok AND r @> 70']) AS filter,
		 unnest('{b, m}'::text[]) AS other))
FROM unnest(ARRAY['id > 10 AND id < 90', 'lower(r) > 10 AND upper(r) < 90', 'r @> 20 OR r @> 40', 'k = 1 AND (r @> 20 OR r @> 40)',
				  'upper(r) BETWEEN 30 AND 80', 'false', 'NULL::boolean']) AS computed;

-- A materialized view that has not been populated is an error, not an empty table.

CREATE TABLE queries AS
SELECT format(form, source) AS query
FROM unnest(ARRAY['SELECT count(*) FROM %s', 'SELECT count(*) FROM %s WHERE r @> 70', 'SELECT sum(upper(r) - lower(r)) FROM %s',
				  'SELECT k, count(*) FROM %s GROUP BY k', 'SELECT tide_peak(lower(r), upper(r)) FROM %s',
				  'SELECT n, count(r) FROM generate_series(1, 3) AS n LEFT JOIN %s ON r @> n GROUP BY n',
				  'SELECT r FROM %s WHERE k = 1 ORDER BY upper(r) LIMIT 1']) AS form,
	 unnest(ARRAY['m', '(TABLE a UNION ALL TABLE m) AS u', '(TABLE m UNION ALL TABLE b) AS u']) AS source;
SELECT unharmed('a populated view', ARRAY(TABLE queries));
REFRESH MATERIALIZED VIEW m WITH NO DATA;
SELECT is(ARRAY(SELECT query FROM queries, error_of(format('SELECT digest_of(%L, %L)', query, scan)) WHERE state IS DISTINCT FROM '55000'),
		  '{}', format('an unpopulated one is refused (%s)', scan))
FROM unnest('{seq, index, only, bitmap, count}'::text[]) AS scan;
SELECT lives_ok(format('SELECT plan_of(%L, ''count'')', 'SELECT count(*) FROM (TABLE a UNION ALL TABLE m) AS u'),
				'but can be explained');

SELECT * FROM finish();
