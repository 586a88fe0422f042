-- Which queries are aggregated from the index, and that their plans are sound.
\ir lib/setup.sql

CREATE TABLE t (id int PRIMARY KEY, k int, r tsrange, t0 timestamp, t1 timestamp, note text);
INSERT INTO t
SELECT i, nullif(i % 20, 0), tsrange(a, b), a, b, repeat('x', 60)
FROM generate_series(1, 8000) AS i,
	 LATERAL (SELECT timestamp '2024-01-01' + i * interval '7 min') AS x (a),
	 LATERAL (SELECT CASE WHEN i % 500 > 0 THEN a + (1 + i * 7 % 3000) * interval '1 min' END) AS y (b);
CREATE TABLE keyed AS TABLE t;
CREATE TABLE partly AS TABLE t;
CREATE TABLE bare AS SELECT * FROM t LIMIT 100;
CREATE TABLE parted (LIKE t) PARTITION BY RANGE (id);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES FROM (0) TO (4000);
CREATE TABLE parted_2 PARTITION OF parted DEFAULT PARTITION BY HASH (id);
CREATE TABLE parted_2a PARTITION OF parted_2 FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE parted_2b (note text, t1 timestamp, t0 timestamp, r tsrange, k int, id int NOT NULL);
ALTER TABLE parted_2 ATTACH PARTITION parted_2b FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parted TABLE t;
CREATE TABLE by_key (LIKE t) PARTITION BY LIST (k);
SELECT format('CREATE TABLE by_key_%s PARTITION OF by_key FOR VALUES IN (%1$s)', k) FROM generate_series(1, 19) AS k \gexec
INSERT INTO by_key SELECT * FROM t WHERE k IS NOT NULL;

-- The first days come before all rows.
CREATE TABLE days AS
SELECT n AS id, n % 25 AS k, timestamp '2023-12-28' + n * interval '1 day' AS d FROM generate_series(1, 30) AS n;
ALTER TABLE days ADD PRIMARY KEY (id);
CREATE TABLE kinds AS SELECT k, 'kind ' || k % 3 AS name FROM generate_series(1, 15) AS k;
ALTER TABLE kinds ADD PRIMARY KEY (k);

CREATE INDEX ON t USING :method (r);
CREATE INDEX ON t USING :method (t0, t1);
CREATE INDEX ON keyed USING :method (k, t0, t1);
CREATE INDEX ON keyed USING :method (k, r);
CREATE INDEX ON partly USING :method (r) WHERE k < 10;
CREATE INDEX ON parted USING :method (r);
CREATE INDEX ON by_key USING :method (k, r);
VACUUM ANALYZE;

CREATE VIEW barrier WITH (security_barrier) AS SELECT k, max(t1 - t0) FROM keyed WHERE k IN (3, 4) GROUP BY k;
CREATE VIEW halves AS
SELECT r, t0, t1, 1 AS one, coalesce(t1, '2030-01-01') AS until FROM t
UNION ALL
SELECT r, t0, t1, 2, coalesce(t1, '2030-01-01') FROM t;

CREATE FUNCTION rows_of(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	result record;
	lines text[] := '{}';
BEGIN
	FOR result IN EXECUTE query LOOP
		lines := lines || result::text;
	END LOOP;
	RETURN (SELECT count(*) || ' rows, ' || md5(coalesce(string_agg(line, ';' ORDER BY line), '')) FROM unnest(lines) AS line);
END
$$;

CREATE FUNCTION truth_of(query text) RETURNS text LANGUAGE sql
	SET tide.enable_count = off SET enable_indexscan = off SET enable_bitmapscan = off
	AS 'SELECT rows_of(query)';

-- Tests a query's answer, and unless "ours" is NULL whether its plan has our node.
CREATE FUNCTION planned(ours boolean, query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	line text;
	plan text := '';
	answer text;
	truth text;
BEGIN
	FOR line IN EXECUTE 'EXPLAIN (VERBOSE) ' || query LOOP
		plan := plan || line || E'\n';
	END LOOP;
	answer := rows_of(query);
	truth := truth_of(query);
	IF answer = truth AND (plan ~ 'Tide(Aggregate|Count)' = ours) IS NOT FALSE THEN
		RETURN pass(query);
	END IF;
	RETURN fail(query) || E'\n' || diag(format(E'%s, and in truth %s\n%s', answer, truth, plan));
EXCEPTION WHEN OTHERS THEN
	RETURN fail(query) || E'\n' || diag(SQLERRM);
END
$$;

-- Groups, and what is done with them
SELECT planned(true, query) FROM unnest(ARRAY[
	$$SELECT count(t.id) AS "count", min(t.t0), max(t.t1), avg(t.t1 - t.t0) FROM t WHERE t.t0 >= '2024-01-03'$$,
	$$SELECT k, k, count(*) FROM keyed GROUP BY 1, 2$$,
	$$SELECT k, count(*) FROM keyed WHERE k = 3 GROUP BY k$$,
	$$SELECT k, count(*) FROM keyed WHERE k = 99 GROUP BY k$$,
	$$SELECT k + 1, count(*) FROM keyed WHERE k IN (1, 2, 3) GROUP BY k ORDER BY k DESC$$,
	$$SELECT t0::date, k, count(*) FROM keyed GROUP BY 1, 2 ORDER BY 2, 1 DESC LIMIT 7$$,
	$$SELECT t0::date, t0::date, count(*) FROM t GROUP BY 1$$,
	$$SELECT t0::date, sum(count(*)) OVER (ORDER BY t0::date) FROM t GROUP BY 1$$,
	$$SELECT DISTINCT count(*) FROM t GROUP BY t0::date$$,
	$$SELECT DISTINCT ON (k % 2) k, count(*) FROM keyed GROUP BY k ORDER BY k % 2, k$$,
	$$SELECT k FROM keyed GROUP BY k HAVING max(t1) > (SELECT max(d) FROM days) AND count(*) > k$$,
	$$SELECT k, (SELECT name FROM kinds WHERE kinds.k = count(keyed.k) / 100) FROM keyed GROUP BY k$$,
	$$SELECT generate_series(1, 2), k, count(*) FROM keyed GROUP BY k$$,
	$$SELECT id, (SELECT max(t1 - t0) FROM t WHERE t0 < d) FROM days$$,
	$$SELECT id, s.* FROM days, LATERAL (SELECT t0::date, max(least(t1, d)) FROM t WHERE t0 < d GROUP BY 1) AS s WHERE id < 4$$,
	$$SELECT * FROM barrier WHERE k = 3$$,
	$$SELECT lower(r)::date, count(*) FROM partly WHERE k < 10 GROUP BY 1$$,
	$$SELECT lower(r)::date, count(id), max(upper(r)) FROM parted GROUP BY 1$$,
	$$SELECT count(*), max(upper(r)) FROM parted WHERE r && (SELECT tsrange('2024-01-03', '2024-02-01'))$$,
	$$SELECT k, count(*) FROM by_key WHERE k = (SELECT 3) GROUP BY k$$,
	$$SELECT count(*), min(lower(r)) FROM by_key WHERE k = (SELECT 99)$$,
	$$SELECT t0::date, count(*) FROM (SELECT t0 FROM t UNION ALL SELECT t0 FROM bare UNION ALL SELECT '2020-01-01') AS u GROUP BY 1$$,
	$$SELECT count(one), max(until) FROM halves$$
]) AS query;

-- Joins
SELECT planned(true, query) FROM unnest(ARRAY[
	$$SELECT d, count(t.id) FROM days LEFT JOIN t ON r @> d GROUP BY d$$,
	$$SELECT d, count(t.id) FROM days LEFT JOIN t ON t0 <= d AND t1 > d GROUP BY d ORDER BY d$$,
	$$SELECT d, count(t.id) FROM days LEFT JOIN t ON t0 <= d AND (t1 > d OR t1 IS NULL) GROUP BY d$$,
	$$SELECT d, count(*) FROM days JOIN t ON d BETWEEN t0 AND t1 GROUP BY d$$,
	$$SELECT d, count(t.id) FROM t RIGHT JOIN days ON lower(r) <= d AND upper(r) > d GROUP BY d$$,
	$$SELECT days.*, count(*), max(t1) FROM days, t WHERE t0 <= d AND t1 > d GROUP BY days.id$$,
	$$SELECT s, count(*) FROM (SELECT k, d FROM days OFFSET 0) AS s JOIN t ON r @> d GROUP BY s$$,
	$$SELECT days, count(*) FROM days JOIN t ON r @> d GROUP BY days$$,
	$$SELECT g, count(id) FROM generate_series(timestamp '2023-12-30', '2024-01-20', '1 day') AS g LEFT JOIN t ON r @> g GROUP BY g$$,
	$$SELECT d, count(*) FROM days JOIN keyed ON keyed.k = days.k AND t0 <= d AND t1 > d GROUP BY d$$,
	$$SELECT name, count(*), sum(t1 - t0) FROM kinds JOIN keyed USING (k) GROUP BY name$$,
	$$SELECT k, count(*) FROM kinds JOIN keyed USING (k) GROUP BY k$$,
	$$SELECT d, count(r) FROM days LEFT JOIN keyed ON keyed.k = days.k AND r @> d WHERE days.k = 7 GROUP BY d$$,
	$$SELECT name, count(r) FROM days LEFT JOIN kinds USING (k) LEFT JOIN t ON r @> d GROUP BY name$$,
	$$SELECT name, count(r) FROM days LEFT JOIN t ON r @> d LEFT JOIN kinds ON kinds.k = days.k GROUP BY name$$,
	$$SELECT name, count(r) FROM kinds LEFT JOIN days USING (k) LEFT JOIN t ON r @> d GROUP BY name$$,
	$$SELECT name, count(r) FROM kinds LEFT JOIN days a USING (k) LEFT JOIN days b ON b.id = a.k LEFT JOIN t ON r @> b.d AND upper(r) > b.d + '1 day' GROUP BY name$$,
	$$SELECT name, count(r) FROM kinds FULL JOIN days USING (k) LEFT JOIN t ON r @> d GROUP BY name$$,
	$$SELECT d, count(r) FROM days LEFT JOIN t ON r @> d LEFT JOIN kinds ON kinds.k = t.k GROUP BY d$$,
	$$SELECT a.d, count(*) FROM days a JOIN days b USING (id) JOIN t ON r @> b.d GROUP BY 1$$,
	$$SELECT d, count(*) FROM days JOIN t ON r @> d WHERE days.k IN (SELECT k FROM kinds) GROUP BY d$$,
	$$SELECT d, count(*) FROM days JOIN t ON r @> d WHERE NOT EXISTS (SELECT FROM kinds WHERE k = days.k) GROUP BY d$$,
	$$SELECT x, count(*) FROM days LEFT JOIN (SELECT k, 1 AS x FROM kinds) AS s USING (k) JOIN t ON r @> d GROUP BY x$$,
	$$SELECT k, (SELECT count(*) FROM days JOIN t ON r @> d WHERE days.k < kinds.k) FROM kinds WHERE k < 9$$,
	$$SELECT d, count(parted.id) FROM days LEFT JOIN parted ON r @> d GROUP BY d$$,
	$$SELECT d, count(r) FROM days LEFT JOIN partly ON r @> d AND partly.k < 10 GROUP BY d$$,
	$$SELECT d, count(*) FILTER (WHERE r IS NULL) FROM days LEFT JOIN t ON r @> d GROUP BY d$$,
	$$SELECT d, count(r) FROM days LEFT JOIN t ON r @> d AND days.k > 9 GROUP BY d$$,
	$$SELECT d, count(r) FROM days LEFT JOIN halves ON r @> d GROUP BY d$$,
	$$SELECT d, count(one), max(until) FROM days JOIN halves ON t0 <= d AND t1 > d GROUP BY d$$
]) AS query;

-- The table cannot come last, or a left join's NULLs would be lost.
SELECT planned(false, query) FROM unnest(ARRAY[
	$$SELECT d, count(one) FROM days LEFT JOIN halves ON r @> d GROUP BY d$$,
	$$SELECT d, max(until) FROM days LEFT JOIN halves ON t0 <= d AND t1 > d GROUP BY d$$,
	$$SELECT d, count(x) FROM days LEFT JOIN (SELECT r, 1 AS x FROM t) AS s ON r @> d GROUP BY d$$,
	$$SELECT d, count(*) FROM days LEFT JOIN t ON r @> d WHERE t1 IS NULL GROUP BY d$$,
	$$SELECT d, count(*) FROM days LEFT JOIN t ON r @> d WHERE r IS NULL GROUP BY d$$,
	$$SELECT count(*) FROM days WHERE EXISTS (SELECT FROM t WHERE r @> d)$$,
	$$SELECT count(*) FROM t LEFT JOIN days ON r @> d$$,
	$$SELECT name, count(r) FROM kinds LEFT JOIN (days JOIN t ON r @> d) ON days.k = kinds.k GROUP BY name$$,
	$$SELECT count(*) FROM days JOIN t ON r @> d, LATERAL generate_series(1, t.k % 2)$$,
	$$SELECT d, count(*) FROM days JOIN partly ON r @> d GROUP BY d$$,
	$$SELECT k, count(*) FROM keyed GROUP BY ROLLUP (k)$$
]) AS query;

-- EXPLAIN could not name the fields of these records.
SELECT planned(false, query) FROM unnest(ARRAY[
	$$SELECT (x).f1, count(*) FROM (SELECT ROW(k, id) AS x, d FROM days OFFSET 0) AS s JOIN t ON r @> d GROUP BY 1$$,
	$$WITH s AS MATERIALIZED (SELECT ROW(k, id) AS x, d FROM days) SELECT (x).f1, count(*) FROM s JOIN t ON r @> d GROUP BY 1$$
]) AS query;

-- Other plans are cheaper.
CREATE TABLE many AS SELECT n % 19 + 1 AS k, timestamp '2024-01-01' + n * interval '2 hours' AS d FROM generate_series(1, 200) AS n;
CREATE TABLE sparse AS SELECT id / 2 AS k, r FROM t;
CREATE INDEX ON sparse USING :method (k, r);
CREATE TABLE sorted AS TABLE t;
CREATE INDEX ON sorted USING :method (t0, t1);
CREATE INDEX ON sorted (t0);
VACUUM ANALYZE many, sparse, sorted;
CREATE TABLE fresh AS TABLE t;
CREATE INDEX ON fresh USING :method (t0, t1);
CREATE INDEX ON fresh USING :method (k, r);
ANALYZE fresh;
SELECT planned(false, query) FROM unnest(ARRAY[
	$$SELECT count(*) FROM t JOIN sparse ON sparse.k = t.id AND sparse.r @> t.t0$$,
	$$SELECT d, count(*) FROM many JOIN by_key ON by_key.k = many.k AND r @> d GROUP BY d$$,
	$$SELECT k, count(*) FROM sparse GROUP BY k$$,
	$$SELECT count(*) FROM many JOIN fresh USING (k)$$,
	$$SELECT min(t0), max(t0) FROM sorted$$,
	$$SELECT t0, count(*) FROM sorted GROUP BY t0 ORDER BY t0 LIMIT 5$$,
	$$SELECT t0, count(*) FROM t GROUP BY t0$$,
	(SELECT format('SELECT %s FROM fresh', string_agg(format($$count(*) FILTER (WHERE t1 > '2024-01-%s')$$, n), ', '))
	 FROM generate_series(1, 9) AS n)
]) AS query;

-- A nested loop skips the partitions of other keys, and the node would not.
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SELECT planned(false, $$SELECT d, count(*) FROM many JOIN by_key ON by_key.k = many.k AND r @> d GROUP BY d$$);
SELECT planned(true, $$SELECT name, count(*) FROM kinds JOIN by_key USING (k) GROUP BY name$$);
RESET enable_hashjoin;
RESET enable_mergejoin;

-- Other ways to plan
SET geqo_threshold = 2;
SELECT planned(true, $$SELECT d, count(*) FROM days JOIN t ON r @> d GROUP BY 1$$);
SELECT planned(NULL, $$SELECT name, count(*) FROM days JOIN kinds USING (k) JOIN t ON r @> d GROUP BY 1$$);
RESET geqo_threshold;
BEGIN;
SET LOCAL enable_partitionwise_aggregate = on;
SET LOCAL enable_partitionwise_join = on;
SET LOCAL enable_hashagg = off;
SELECT planned(true, $$SELECT count(*), max(upper(r)) FROM parted$$);
SELECT planned(NULL, $$SELECT k, count(*) FROM by_key GROUP BY k$$);
SELECT planned(NULL, $$SELECT a.k, count(*) FROM by_key a JOIN by_key b ON a.k = b.k AND a.r && b.r WHERE a.id < 99 GROUP BY 1$$);
COMMIT;
BEGIN;
SET LOCAL parallel_setup_cost = 0;
SET LOCAL parallel_tuple_cost = 0;
SET LOCAL min_parallel_table_scan_size = 0;
SELECT planned(true, $$SELECT count(*) FROM keyed a JOIN t ON t.r && a.r WHERE a.id % 200 = 0$$);
COMMIT;

-- A generic plan has the node, and takes each execution's arguments.
SET plan_cache_mode = force_generic_plan;
PREPARE daily (timestamp) AS SELECT d, sum(least(t1, $1) - t0) FROM days JOIN t ON t0 <= d AND t1 > d AND t0 < $1 GROUP BY d;
SELECT matches(explained($$EXECUTE daily ('2024-01-09')$$), 'TideAggregate', 'a generic plan has the node');
SELECT is(rows_of(format('EXECUTE daily (%L)', day)),
		  truth_of(format('SELECT d, sum(least(t1, %1$L) - t0) FROM days JOIN t ON t0 <= d AND t1 > d AND t0 < %1$L GROUP BY d', day)),
		  'and answers for ' || day)
FROM unnest(ARRAY['2024-01-09', '2024-01-20']) AS day;
RESET plan_cache_mode;

-- Rights
DROP ROLE IF EXISTS tide_aggregator;
CREATE ROLE tide_aggregator;
GRANT SELECT ON days, keyed, partly TO tide_aggregator;
GRANT SELECT (t0) ON t TO tide_aggregator;
ALTER TABLE keyed ENABLE ROW LEVEL SECURITY;
ALTER TABLE partly ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON keyed USING (k = 3);
CREATE POLICY own ON partly USING (id % 2 = 0);
SET ROLE tide_aggregator;
SELECT planned(true, $$SELECT k, count(*), max(t1) FROM keyed GROUP BY k$$);
SELECT planned(NULL, $$SELECT d, count(r) FROM days LEFT JOIN keyed ON r @> d GROUP BY d$$);
SELECT planned(false, $$SELECT max(upper(r)) FROM partly WHERE k < 10$$);
SELECT planned(true, $$SELECT count(*), max(t0) FROM t$$);
SELECT throws_ok('SELECT max(t1) FROM t', '42501', NULL, 'a column needs its privilege');
RESET ROLE;
REVOKE EXECUTE ON FUNCTION count("any") FROM PUBLIC;
SET ROLE tide_aggregator;
SELECT is((error_of('SELECT count(1) FROM t')).state, '42501', 'and so does an aggregate');
RESET ROLE;
GRANT EXECUTE ON FUNCTION count("any") TO PUBLIC;
DROP OWNED BY tide_aggregator;
DROP ROLE tide_aggregator;

SELECT finish();
