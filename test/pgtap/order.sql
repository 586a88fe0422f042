-- Scans that return rows in order: answers, plans and page counts.
\ir lib/setup.sql

-- A query's first column in sequence, and the set of its rows
CREATE FUNCTION sequence_of(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	answer text;
BEGIN
	EXECUTE format('SELECT concat_ws('' '', count(*), md5(array_agg(sort_key)::text), sum(hashtext(q::text)))
					FROM (%s) AS q (sort_key)', query) INTO answer;
	RETURN answer;
END
$$;

-- What is wrong with the plan or the answer of a query that needs no Sort; NULL if nothing.
CREATE FUNCTION disorder(query text, scan text DEFAULT 'index', node text DEFAULT 'tide_order') RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
	plan text;
	answer text;
BEGIN
	CALL force(scan);
	SET LOCAL enable_sort = off;
	plan := explained(query);
	answer := sequence_of(query);
	SET LOCAL enable_sort = on;
	IF plan !~ 'One-Time Filter: false' AND (plan !~ node OR plan !~ 'tide_order' OR plan ~ '(^|->  )Sort\n') THEN
		RETURN format(E'unexpected plan for %s\n%s', query, plan);
	END IF;
	CALL force('seq');
	RETURN CASE WHEN answer <> sequence_of(query) THEN format('%s scan: wrong answer to %s', scan, query) END;
END
$$;

-- CLUSTER

CREATE TABLE shuffled AS SELECT id::int % 5 AS k, r FROM trips(1, 6000) ORDER BY random();
CREATE INDEX plain_idx ON shuffled USING :method (r);
CREATE INDEX keyed_idx ON shuffled USING :method (k, r);
CREATE TABLE sorted AS
SELECT sequence_of('SELECT upper(r), * FROM shuffled ORDER BY 1') AS plain,
	   sequence_of('SELECT (k, upper(r)), * FROM shuffled ORDER BY 1') AS keyed;
CLUSTER shuffled USING plain_idx;
SELECT is(sequence_of('SELECT upper(r), * FROM shuffled ORDER BY ctid'), plain, 'CLUSTER orders by end') FROM sorted;
CLUSTER shuffled USING keyed_idx;
SELECT is(sequence_of('SELECT (k, upper(r)), * FROM shuffled ORDER BY ctid'), keyed, 'CLUSTER orders by key and end')
FROM sorted;
DROP INDEX plain_idx;
ANALYZE shuffled;
SELECT matches(plan_of('SELECT * FROM shuffled ORDER BY upper(r) LIMIT 1', 'index'), 'Sort', 'without its key, a scan is sorted');

\set latest 'SELECT * FROM shuffled WHERE k = 1 ORDER BY upper(r) DESC LIMIT 1'
SELECT is(plan_of(:'latest') ~ 'Sort', NOT :'is_tide', 'with the key, only ceb needs a Sort');
SET tide.enable_order = off;
SELECT matches(plan_of(:'latest'), 'Sort', 'tide.enable_order = off brings the Sort back');
RESET tide.enable_order;

\if :is_tide

-- Random queries.  There are 120 times, so ties abound.

CREATE FUNCTION at(n bigint) RETURNS timestamp LANGUAGE sql IMMUTABLE RETURN timestamp '2024-01-01' + n * interval '1 h';
CREATE FUNCTION odd(t timestamp) RETURNS timestamp LANGUAGE sql
RETURN CASE dice(25) WHEN 0 THEN NULL WHEN 1 THEN 'infinity' WHEN 2 THEN '-infinity' ELSE t END;
CREATE TABLE source AS
SELECT id, nullif(dice(3), 2)::int AS k, 'n' || dice(2) AS name, a, b,
	   CASE WHEN a > b THEN b ELSE a END AS t0, CASE WHEN a > b THEN a ELSE b END AS t1
FROM (SELECT id, odd(at(id / 15 - pick('{0, 1, 2, 5, 40, -3}'::int[]))) AS a, odd(at(id / 15)) AS b
	  FROM generate_series(1, 1800) AS id) AS s;
ALTER TABLE source ADD r tsrange;
UPDATE source SET r = CASE WHEN dice(20) > 0 THEN tsrange(t0, t1, pick('{[),[],(],()}'::text[])) END;

CREATE TABLE layouts (indexed text, r text, lo text, hi text, sort_keys text[]);
INSERT INTO layouts VALUES ('r', 'r', 'lower(r)', 'upper(r)', '{lower(r), upper(r), r}'), ('a, b', NULL, 'a', 'b', '{a, b}');
INSERT INTO layouts
SELECT r, r, 't0', 't1', ARRAY['t0', 't1', r, format('lower(%s)', r), format('upper(%s)', r)]
FROM unnest('{[),[],(],()}'::text[]) AS brackets, format('tsrange(t0, t1, %L)', brackets) AS r;

CREATE TABLE subjects AS
SELECT 's' || row_number() OVER () AS name, *, dice(2) = 0 AS grown,
	   pick('{split = fitted, split = fitted, split = paper}'::text[]) || capacity AS options
FROM layouts, unnest(ARRAY[NULL, 'k', 'name']) AS key, unnest(ARRAY['', ', node_capacity = 5']) AS capacity;

SELECT format('CREATE TABLE %I (LIKE source)', name), CASE WHEN grown THEN index END,
	   format('INSERT INTO %I SELECT * FROM source ORDER BY id', name), CASE WHEN NOT grown THEN index END,
	   format('VACUUM ANALYZE %I', name), format('DELETE FROM %I WHERE id %% 7 = 0 AND id > 900', name)
FROM subjects, format('CREATE INDEX ON %I USING tide (%s) WITH (%s)', name, concat_ws(', ', key, indexed), options) AS index
\gexec

-- In order, the arguments are the range, its bounds, and two times.
CREATE TABLE conditions (sql text);
INSERT INTO conditions VALUES
	('true'), ('%2$s < %4$s'), ('%2$s >= %4$s'), ('%3$s <= %4$s'), ('%3$s > %4$s'), ('%3$s BETWEEN %4$s AND %5$s'),
	('%2$s IS NULL'), ('%3$s IS NULL'), ('%2$s IS NOT NULL'), ('%3$s IS NOT NULL'), ('%2$s <= %5$s AND %3$s > %4$s'),
	('(%3$s < %4$s OR %2$s > %5$s)'), ('(%3$s > %4$s OR %3$s IS NULL)'), ('%3$s > (SELECT %4$s)'), ('id %% 3 = 0'),
	('%1$s @> %4$s'), ('%1$s IS NULL'), ('%1$s IS NOT NULL'), ('isempty(%1$s)'), ('upper_inf(%1$s)'),
	('%1$s #> interval ''3 h'''), ('%1$s && tsmultirange(tsrange(NULL, %4$s), tsrange(%5$s, NULL))');
INSERT INTO conditions SELECT '%1$s ' || op || ' tsrange(%4$s, %5$s)' FROM unnest('{&&, <@, @>, <<, >>, &<, &>, -|-}'::text[]) AS op;

CREATE FUNCTION first_disorder(s subjects, n integer) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	problem text;
BEGIN
	FOR i IN 1 .. n LOOP
		DECLARE
			sort_key text := pick(s.sort_keys);
			t bigint := dice(120);
			lim text := pick('{ALL, ALL, 1, 7, 200}'::text[]);
			scan text := pick('{index, only}'::text[]);
			condition text := (SELECT sql FROM conditions WHERE s.r IS NOT NULL OR sql !~ '%1' ORDER BY random() LIMIT 1);
		BEGIN
			PERFORM set_config('work_mem', pick('{64kB, 4MB}'::text[]), true);
			problem := disorder(format('SELECT %s FROM %I WHERE %s AND %s ORDER BY 1 %s NULLS %s LIMIT %s',
				sort_key || CASE WHEN lim = 'ALL' AND scan = 'index' THEN ', id' ELSE '' END, s.name,
				CASE s.key WHEN 'k' THEN pick('{k = 0, k = 1, k IS NULL}'::text[]) WHEN 'name' THEN 'name = ''n1''' ELSE 'true' END,
				CASE WHEN dice(4) = 0 THEN 'true'
					 ELSE format(condition, s.r, s.lo, s.hi, format('at(%s)', t), format('at(%s)', t + 1 + dice(30))) END,
				pick('{ASC, DESC}'::text[]), pick('{FIRST, LAST}'::text[]), lim), scan);
		END;
		EXIT WHEN problem IS NOT NULL;
	END LOOP;
	RETURN problem;
END
$$;
SELECT is(first_disorder(s, 30), NULL, format('(%s) with %s', concat_ws(', ', key, indexed), options)) FROM subjects s;

-- What the server builds on an ordered scan

CREATE TABLE t AS SELECT id, id::int % 50 AS k, r, lower(r) AS t0, upper(r) AS t1 FROM trips(1, 40000);
CREATE INDEX ON t USING tide (r);
CREATE INDEX ON t USING tide (t0, t1);
CREATE TABLE versions AS SELECT CASE WHEN id % 4000 = 0 THEN 0 ELSE 1 + id::int % 2 END AS k, r FROM t;
CREATE INDEX ON versions USING tide (k, r);
CREATE TABLE parts (LIKE source) PARTITION BY HASH (id);
CREATE TABLE part0 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE part1 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parts SELECT * FROM source;
CREATE INDEX ON parts USING tide (r);
CREATE INDEX ON parts USING tide (k, tsrange(t0, t1));
VACUUM ANALYZE t, versions, parts;

SELECT is(disorder(query, 'only', node), NULL, regexp_replace(query, '\s+', ' ', 'g'))
FROM (VALUES
	('SELECT r FROM t ORDER BY r DESC', 'Index Only Scan'),
	('SELECT t0, t1 FROM t ORDER BY t0', 'Index Only Scan'),
	('SELECT (t1, id) FROM t ORDER BY t1 DESC, id DESC LIMIT 30', 'Incremental Sort'),
	('SELECT upper(r), id FROM parts ORDER BY 1 DESC', 'Merge Append'),
	('SELECT t0, id FROM parts WHERE k = 1 ORDER BY 1', 'Merge Append'),
	('SELECT min(lower(r)), max(upper(r)), min(t1), max(t0) FROM t', 'InitPlan'),
	('SELECT l.* FROM generate_series(0, 130) n, LATERAL (SELECT t1 FROM part0 WHERE k = n % 3 AND t1 <= at(n)
	  ORDER BY 1 DESC LIMIT 3) l', 'Nested Loop')) AS q (query, node);

SET plan_cache_mode = force_generic_plan;
PREPARE page (timestamptz, bigint) AS SELECT id FROM t WHERE (t1, id) < ($1, $2) ORDER BY t1 DESC, id DESC LIMIT 10;
SELECT format('EXECUTE page(%L, %s)', t1, id) AS page FROM t WHERE id = 9000 \gset
SELECT results_eq(:'page', 'SELECT generate_series(8999::int8, 8990, -1)', 'keyset paging goes on from its place');
SELECT cmp_ok(pages_of(:'page'), '<=', 40::numeric, 'keyset paging does not read what came before');
RESET plan_cache_mode;

SELECT cmp_ok(pages_of(query), '<=', 30::numeric, 'few pages: ' || query)
FROM (VALUES ('SELECT * FROM t ORDER BY upper(r) DESC LIMIT 10'), ('SELECT * FROM t ORDER BY t1 LIMIT 10'),
			 ('SELECT max(t1) FROM t'), ('SELECT min(lower(r)) FROM t'),
			 ('SELECT * FROM versions WHERE k = 0 ORDER BY lower(r) DESC LIMIT 1'),
			 ('SELECT * FROM versions WHERE k = 1 ORDER BY lower(r) DESC LIMIT 1'),
			 ('SELECT * FROM versions WHERE k = 2 ORDER BY upper(r) DESC LIMIT 1')) AS q (query);

CREATE TABLE before AS SELECT pages_of('SELECT * FROM t ORDER BY t1 DESC LIMIT 10') AS pages;
INSERT INTO t SELECT id, 0, NULL, lower(r), upper(r) FROM trips(40001, 160000);
SELECT cmp_ok(pages_of('SELECT * FROM t ORDER BY t1 DESC LIMIT 10'), '<=', pages + 10,
			  'the latest rows of a table four times as large take few more pages') FROM before;

-- Every leaf has some of the earliest starts, and memory holds few rows of each.

CREATE TABLE long AS
SELECT id, CASE WHEN id % 100 > 0 THEN tsrange(odd(at(dice(5000))), NULL) * tsrange(NULL, at(5000 + id), '(]') END AS r
FROM generate_series(1, 40000) AS id;
CREATE INDEX ON long USING tide (r);
VACUUM ANALYZE long;
DELETE FROM long WHERE id % 9 = 0 AND id > 30000;
SET work_mem = '64kB';
SELECT is(disorder(query, scan), NULL, format('with little memory: %s (%s)', query, scan))
FROM unnest(ARRAY['SELECT lower(r), r FROM long ORDER BY 1', 'SELECT r FROM long ORDER BY 1 DESC',
				  'SELECT r FROM long ORDER BY 1 LIMIT 20000']) AS query, unnest('{index, only}'::text[]) AS scan;
VACUUM long;
SET enable_sort = off;
SELECT cmp_ok(pages_of('SELECT r FROM long ORDER BY lower(r)', 'only'), '<=', 15 * pg_relation_size('long_r_idx') / 8192.0,
			  'little memory does not make a scan read its leaves over and over');
RESET enable_sort;
RESET work_mem;

-- A job queue that is never vacuumed

CREATE PROCEDURE work(statement text, jobs integer) LANGUAGE plpgsql AS $$
BEGIN
	FOR i IN 1 .. jobs LOOP
		EXECUTE statement;
		COMMIT;
	END LOOP;
END
$$;
CREATE TABLE jobs WITH (autovacuum_enabled = off) AS SELECT id, tsrange(at(id), NULL) AS r FROM generate_series(1, 8000) AS id;
CREATE INDEX ON jobs USING tide (r);
ANALYZE jobs;
\set next 'SELECT ctid FROM jobs WHERE upper_inf(r) ORDER BY lower(r) LIMIT 1 FOR UPDATE SKIP LOCKED'
CALL work('DELETE FROM jobs WHERE ctid = (' || :'next' || ')', 2000);
SELECT cmp_ok(pages_of(:'next'), '<=', 12::numeric, 'deleted jobs do not slow the queue');
CALL work('UPDATE jobs SET r = tsrange(lower(r), at(id + 1)) WHERE ctid = (' || :'next' || ')', 2000);
SELECT cmp_ok(pages_of(:'next'), '<=', 12::numeric, 'closed jobs do not slow the queue');
SELECT is(min(id), 4001, 'the jobs were taken in order') FROM jobs WHERE upper_inf(r);
SELECT cmp_ok(rows, '<', 6100::bigint, 'their entries are gone') FROM tide_stats('jobs_r_idx');

-- The 1.0 catalog cannot ask for an order.

DROP EXTENSION tide CASCADE;
CREATE EXTENSION tide VERSION '1.0';
CREATE INDEX ON shuffled USING tide (k, r);
SELECT agrees(:'latest', 'index', 'the 1.0 catalog sorts', 'Sort');
ALTER EXTENSION tide UPDATE;
SELECT matches(plan_of(:'latest', 'index'), 'tide_order', 'after the update, the same index gives the order');

\endif

SELECT * FROM finish();
