-- tide_order() is the planner's, but anyone can write it.  On any index it is
-- then true of every row, or refused as a user's mistake.
\ir lib/setup.sql

CREATE TABLE t AS
SELECT id, id % 3 AS k, nullif(id, 7) AS t0, nullif(id + id % 4, 9) AS t1, int4range(nullif(id, 7), id + id % 4) AS r
FROM generate_series(1, 600) AS id;
VACUUM ANALYZE t;

CREATE TABLE requests AS
SELECT format('tide_order(''%s %s'', %s)', key, direction, pick('{-1, 0, 1, 2147483647}'::int[])) AS request
FROM unnest('{lower, upper, range, start, end}'::text[]) AS key,
	 unnest('{ASC NULLS LAST, ASC NULLS FIRST, DESC NULLS LAST, DESC NULLS FIRST}'::text[]) AS direction;

-- What is wrong with a query that has a request at %s; NULL if nothing.
CREATE FUNCTION mishap(form text, indexed text, request text, scan text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	query text := format(form, format('%s @@ %s', indexed, request));
	hint text;
BEGIN
	RETURN CASE WHEN digest_of(query, scan) <> digest_of(format(form, 'true'), 'seq')
				THEN format('%s scan: wrong answer to %s', scan, query) END;
EXCEPTION WHEN OTHERS THEN
	GET STACKED DIAGNOSTICS hint = PG_EXCEPTION_HINT;
	RETURN CASE WHEN SQLSTATE LIKE 'XX%' OR hint = '' THEN format('%s scan: %s raised %s: %s', scan, query, SQLSTATE, SQLERRM) END;
END
$$;

CREATE FUNCTION try_index(columns text, indexed text, bound text) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('CREATE INDEX t_idx ON t USING %I (%s)', method(), columns);
	RETURN NEXT matches(plan_of(format('SELECT id FROM t WHERE %s @@ tide_order(''upper ASC NULLS LAST'', 1)', indexed), 'index'),
						'Index Cond.*tide_order', format('a request reaches an index on (%s)', columns));
	RETURN QUERY
	SELECT is(min(mishap(form, indexed, request, scan)), NULL, format('and does no harm to %s (%s)', format(form, '...'), scan))
	FROM requests, (VALUES
		('index', 'SELECT id FROM t WHERE %s'), ('bitmap', 'SELECT id FROM t WHERE %s'), ('count', 'SELECT count(*) FROM t WHERE %s'),
		('only', format('SELECT %s FROM t WHERE %%s', indexed)), ('index', 'SELECT id FROM t WHERE k IN (1, 2) AND %s'),
		('index', format('SELECT ARRAY(SELECT %s FROM t WHERE k = 1 AND %%s ORDER BY 1 DESC LIMIT 9)', bound))) AS f (scan, form)
	GROUP BY form, scan ORDER BY form, scan;
	DROP INDEX t_idx;
END
$$;

SELECT try_index(columns, indexed, bound)
FROM (VALUES ('r', 'r', 'upper(r)'), ('k, r', 'r', 'lower(r)'), ('t0, t1', 't1', 't0'),
			 ('int4range(t0, t1)', 'int4range(t0, t1)', 't1'), ('int4range(t0, t1, ''(]'')', 'int4range(t0, t1, ''(]'')', 't0'),
			 ('int4range(id - k, id)', 'int4range(id - k, id)', 'id'), ('(r * ''[9,500)'')', '(r * ''[9,500)'')', 'upper(r)'))
	AS s (columns, indexed, bound);

SELECT ok(state = '22023' AND hint <> '', format('the order %L is refused', name))
FROM unnest(ARRAY['', 'start', 'middle ASC NULLS LAST', 'end ASC NULLS LAST ']) AS name, error_of(format('SELECT tide_order(%L, 1)', name));

SELECT * FROM finish();
