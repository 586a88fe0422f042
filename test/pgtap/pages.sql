-- Page accesses of counts, duration queries and look-ups by key, as tables grow.
\ir lib/setup.sql

CREATE UNLOGGED TABLE t (r tstzrange);
SET maintenance_work_mem = '256MB';

-- A count of the middle 60% of n trips.
CREATE FUNCTION counting(n bigint) RETURNS text LANGUAGE sql
	RETURN format('SELECT count(*) FROM t WHERE r && tstzrange(trip_time(%s), trip_time(%s))', n / 5, n * 4 / 5);

INSERT INTO t SELECT r FROM trips(1, 200000);
CREATE INDEX t_idx ON t USING :method (r);
VACUUM ANALYZE t;
SELECT agrees(counting(200000), 'free', 'a count on 200,000 rows', 'TideCount');
SELECT pages_of(counting(200000)) AS small_count \gset

-- Only tide bounds the count, the duration query and look-ups by key: ceb has a
-- bottom tree for every few leaves, with all durations and keys in each.
\if :is_tide
SELECT cmp_ok(pages_of($$SELECT r FROM t WHERE r #> interval '100 min'$$, 'only'), '<', leaves / 4.0,
			  'a duration query skips the trees of other durations')
FROM tide_stats('t_idx');

INSERT INTO t SELECT r FROM trips(200001, 2000000);
VACUUM ANALYZE t;
SELECT agrees(counting(2000000), 'free', 'a count on 2,000,000 rows', 'TideCount');
SELECT counting(2000000) AS query \gset
SELECT cmp_ok((:query), '>', 1000000::bigint, 'matches over a million of them');
SELECT cmp_ok(pages_of(:'query'), '<=', 150::numeric, 'in at most 150 page accesses');
SELECT cmp_ok(pages_of(:'query'), '<=', 2.5 * :small_count, 'ten times the rows cost at most 2.5 times the pages');
SELECT cmp_ok(height, '>=', 3, 'in a tree of three levels') FROM tide_stats('t_idx');
SELECT all_agree('FROM t WHERE r @> trip_time(1234567)', 'which answers a stab');
\else
SELECT cmp_ok(:small_count::numeric, '<', pages_of(counting(200000), 'only') / 2,
			  'costs less than half of an index-only scan');
\endif

-- A history of so many entities with so many versions each, in end order.
CREATE PROCEDURE create_history(name text, entities int, versions int) LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('CREATE UNLOGGED TABLE %1$I (k int, r int8range); CREATE INDEX ON %1$I USING %2$s (k, r)',
				   name, method());
	EXECUTE format('INSERT INTO %I
					SELECT n %% $1, int8range(n, CASE WHEN n + $1 < $1 * $2 THEN n + $1 END)
					FROM generate_series(0, $1 * $2 - 1) AS n', name)
	USING entities, versions;
END
$$;
CALL create_history('few_rows', 1000, 4);
CALL create_history('many_entities', 50000, 4);
CALL create_history('many_versions', 10, 20000);
VACUUM ANALYZE few_rows, many_entities, many_versions;

CREATE VIEW look_ups AS
SELECT name, format('SELECT * FROM %I WHERE k = 7 AND r @> %s::int8', name, at) AS query
FROM (VALUES ('few_rows', 2000), ('many_entities', 100000), ('many_versions', 100000)) AS l (name, at);

CREATE FUNCTION look_ups_are_cheap(state text) RETURNS SETOF text LANGUAGE sql AS $$
	SELECT agrees(query, 'free', format('%s, %s: one entity at one time', name, state), name || '_k_r_idx') FROM look_ups
	UNION ALL
	SELECT cmp_ok(pages_of(query), '<=', 12::numeric, format('%s, %s: in a few pages', name, state)) FROM look_ups
	WHERE method() = 'tide'
	UNION ALL
	SELECT cmp_ok(pages_of(query), '<=', bound, format('%s: %s', state, query))
	FROM (VALUES ('SELECT r FROM many_entities WHERE k = 777', 12.0),
				 ('SELECT * FROM many_entities WHERE k IN (7, 777, 7777)', 48),
				 ('SELECT count(*) FROM many_versions WHERE k = 7', 16)) AS q (query, bound)
	WHERE method() = 'tide'
$$;
SELECT look_ups_are_cheap('grown');
REINDEX TABLE many_entities;
REINDEX TABLE many_versions;
SELECT look_ups_are_cheap('built');

-- Unvacuumed rows in no order.  The settings of work_mem keep their TIDs in an
-- array, in a bitmap, and partly in a sort that spills.
CREATE UNLOGGED TABLE fresh (r int4range, n int) WITH (fillfactor = 20);
INSERT INTO fresh SELECT int4range(n * 7919 % 90000, n * 7919 % 90000 + 10), n FROM generate_series(1, 90000) AS n;
CREATE INDEX fresh_idx ON fresh USING :method (r);
DELETE FROM fresh WHERE n % 7 = 0;
UPDATE fresh SET n = -n WHERE n % 5 = 0;
ANALYZE fresh;

CREATE FUNCTION fresh_count_is_cheap(memory text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
	query text := $q$SELECT count(*) FROM fresh WHERE r && '[100, 80000)'$q$;
BEGIN
	PERFORM set_config('work_mem', memory, true);
	RETURN NEXT agrees(query, 'count', format('a count of unvacuumed rows in %s', memory));
	RETURN NEXT cmp_ok(pages_of(query, 'count'), '<=',
					   1.1 * (pg_relation_size('fresh') + pg_relation_size('fresh_idx')) / 8192,
					   'visits each heap block once');
END
$$;
SELECT fresh_count_is_cheap(memory) FROM unnest('{64MB, 1MB, 64kB}'::text[]) AS memory;

-- An index-only scan and the executor both look at an unvacuumed row.
CREATE UNLOGGED TABLE recent AS SELECT int4range(n, n + 10) AS r, n FROM generate_series(1, 20000) AS n;
CREATE INDEX recent_idx ON recent USING :method (r);
DELETE FROM recent WHERE n % 7 = 0;
SELECT agrees('SELECT r FROM recent WHERE r && ''[5,)''', 'only', 'an index-only scan of unvacuumed rows');
SELECT cmp_ok(pages_of('SELECT r FROM recent WHERE r && ''[5,)''', 'only'), '<=',
			  1.5 * (pg_relation_size('recent') + pg_relation_size('recent_idx')) / 8192,
			  'shares its visits to the table with the executor');

SELECT finish();
