-- Reports stay right when their node spills, runs in parallel, answers a join from memory, or runs again.
\ir lib/setup.sql
\ir lib/reports.sql
VACUUM;

CREATE FUNCTION measure_of(query text, path jsonpath) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, TIMING OFF, FORMAT JSON) ' || query INTO plan;
	RETURN jsonb_path_query_first(plan, path, silent => true);
END
$$;

-- Distinct values

SELECT all_right('distinct values of each type', ARRAY(
	SELECT format('SELECT %s, count(DISTINCT %s), count(%2$s), count(DISTINCT i2) FILTER (WHERE b) FROM $t GROUP BY 1',
				  pick('{e, $key, s, i4 % 3}'::text[]), c)
	FROM unnest('{i8, n, n2, f4, f8, m, b, e, d, tz, tm, iv, cu, s, ci, v, long, am, pr, $lo, $key}'::text[]) AS c), 'TideResults');
SELECT all_right('in joins', ARRAY[
	'SELECT count(DISTINCT s), count(DISTINCT w.kind), count(DISTINCT i4 + w.w), sum(w.weight * n2) FROM windows w, $t WHERE $joined',
	'SELECT w.kind, w.label, e, count(DISTINCT n), count(*) FROM windows w LEFT JOIN $t ON $joined GROUP BY 1, 2, 3',
	'SELECT w.w % 2, count(DISTINCT coalesce(i2, w.w % 2)) FROM windows w LEFT JOIN $t ON $joined AND i4 > w.kind GROUP BY 1',
	'SELECT w.label || s, count(DISTINCT long) + 1 FROM windows w, $t WHERE $joined GROUP BY 1 HAVING count(DISTINCT i4) > 1',
	'SELECT e, rank() OVER (ORDER BY count(DISTINCT id), e) FROM windows w, $t WHERE $joined GROUP BY e ORDER BY 2 LIMIT 2'],
	'TideResults', draws => 3);

-- Spills

SET work_mem = '64kB';
SET hash_mem_multiplier = 1;
SELECT cmp_ok(measure_of(query, 'strict $.** ? (@."Custom Plan Provider" == "TideAggregate")."Temp Written Blocks"'), '>', 0::numeric,
			  what || ' spill')
FROM (VALUES ('groups', 'SELECT id, sum(n), max(long) FROM ranged GROUP BY 1'),
			 ('distinct values', 'SELECT count(DISTINCT id || long) FROM ranged')) AS v (what, query);
SELECT all_right('spilled groups and values', ARRAY[
	'SELECT id % 1500, count(*), sum(n), avg(i8), max(long), min(s), avg(f8), max(e) FROM $t GROUP BY 1',
	'SELECT long || id % 700, cu, count(*), sum(pr), count(*) FILTER (WHERE $overlap) FROM $t GROUP BY 1, 2',
	'SELECT count(DISTINCT id % 1100 || long), count(DISTINCT id * 100), count(DISTINCT ci), sum(n2), count(*) FROM $t',
	'SELECT id % 900, lower(ci COLLATE "C"), count(DISTINCT n), count(DISTINCT f8) FILTER (WHERE $overlap), sum(i4) FROM $t GROUP BY 1, ci',
	'SELECT w.label, id, count(*), sum(w.weight * i4) FROM windows w, $t WHERE $joined GROUP BY 1, 2',
	'SELECT w.label, id % 800, count(DISTINCT s || w.w), sum(i4), max(w.label)
	 FROM (SELECT w, label, a - interval ''900 h'' AS a, z FROM windows OFFSET 0) w LEFT JOIN $t ON $joined GROUP BY 1, 2',
	'SELECT w.label, id, count(*), sum(w.weight * i4), max(w.label || s)
	 FROM (SELECT label, weight, a - interval ''900 h'' AS a, z FROM windows LIMIT 3) w, $t WHERE $joined GROUP BY 1, 2',
	'SELECT x, (SELECT count(DISTINCT id % 1300 || s || x) FROM $t) FROM generate_series(1, 3) AS x',
	'SELECT x, y.* FROM generate_series(1, 3) AS x, LATERAL (SELECT id / x, sum(n) FROM $t GROUP BY 1 ORDER BY 1 LIMIT 3) AS y'], draws => 2);
SELECT all_right('any report in little memory', reports(15, '$t WHERE id > 0', other => 'id % 1000'), expected => 'anything');
RESET work_mem;
RESET hash_mem_multiplier;

-- Joins that form no pairs

CREATE VIEW timeline AS SELECT w, hour(w * 16) AS a, hour(w * 16 + abs(w) % 50 * 4 + 1) AS z FROM generate_series(-2, 155) AS w;
\set from_memory 'strict $.**."Probes From Memory"'
\set probes 'FROM timeline w LEFT JOIN ranged ON r && tstzrange(w.a, w.z) AND id > 0 GROUP BY w.w'
SELECT cmp_ok(measure_of('SELECT sum(i4), avg(n2), count(s) ' || :'probes', :'from_memory'), '>', 50::numeric, 'a timeline of sums comes from memory');
SELECT is(measure_of('SELECT sum(n) ' || :'probes', :'from_memory'), 0::numeric, 'unless their scales are mixed');
SELECT all_right('timelines', ARRAY(
	SELECT format('SELECT w.w, count(*), %s FROM timeline w %s JOIN $t ON $joined AND id > 0 GROUP BY 1', measures, pick('{LEFT, INNER}'::text[]))
	FROM unnest(ARRAY['sum(i4), avg(n2), sum(m), count(s), avg(i8)', 'sum(n)', 'sum(pr * i2) FILTER (WHERE b), sum($hi - $lo)',
					  'sum(coalesce(n2, 0)), sum(CASE WHEN b THEN 1.5 ELSE 1 END)', 'sum(i4 * w.w), max(i2)']) AS measures),
	names => 'ranged|made|oid|parted', draws => 1);

-- Running again

SELECT all_right('correlated subqueries', ARRAY[
	'SELECT w.w, (SELECT sum(n * w.weight) FROM $t WHERE $joined AND s <> w.label) FROM windows w',
	'SELECT w.w, x.* FROM windows w, LATERAL (SELECT left(s, w.kind), count(DISTINCT i4 / w.w), max(v || w.label) FROM $t WHERE $joined GROUP BY 1) x',
	'SELECT w.w, x.* FROM windows w, LATERAL (SELECT date_bin(w.z - w.a, $lo, w.a), sum(least(i4, w.kind)) FROM $t WHERE $joined GROUP BY 1) x',
	'SELECT w.w FROM windows w WHERE EXISTS (SELECT FROM $t WHERE $joined GROUP BY e HAVING count(DISTINCT i2) > w.kind)'], draws => 2);

CREATE FUNCTION usage(a timestamptz, z timestamptz, unit text, rate numeric, OUT own text, OUT truth text)
LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan AS $$
BEGIN
	SELECT string_agg(q::text, ' ' ORDER BY q) INTO own
	FROM (SELECT date_trunc(unit, t0), sum(rate * i4 * extract(epoch FROM least(t1, z) - greatest(t0, a))), sum(n / rate)
		  FROM parted WHERE t0 < z AND t1 > a GROUP BY 1) AS q;
	SELECT string_agg(q::text, ' ' ORDER BY q) INTO truth
	FROM (SELECT date_trunc(unit, t0), sum(rate * i4 * extract(epoch FROM least(t1, z) - greatest(t0, a))), sum(n / rate)
		  FROM twin WHERE t0 < z AND t1 > a GROUP BY 1) AS q;
END
$$;
SELECT is(count(*) FILTER (WHERE own IS DISTINCT FROM truth), 0::bigint, 'a function''s variables')
FROM windows, usage(a + '50 h', z + '90 h', (ARRAY['day', 'week', 'hour'])[kind], nullif(weight, 0));

SET plan_cache_mode = force_generic_plan;
SELECT format('PREPARE of_%s (timestamptz, interval, numeric, text) AS SELECT md5(string_agg(q::text, '' '' ORDER BY q)) FROM (
				   SELECT date_bin($2, t1, $1), sum(n2 * $3), count(*) FILTER (WHERE t1 - t0 > $2), max(s || $4)
				   FROM %1$s WHERE t1 > $1 AND s <> $4 GROUP BY 1) AS q', t)
FROM unnest('{by_oid, twin}'::text[]) AS t \gexec
SELECT matches(explained('EXECUTE of_by_oid(NULL, NULL, NULL, NULL)'), 'TideAggregate.*\$1', 'a generic plan has the node');
SELECT results_eq('EXECUTE of_by_oid' || arguments, 'EXECUTE of_twin' || arguments, 'and is right for ' || arguments)
FROM unnest(ARRAY['(hour(500), ''1 day'', 1.5, ''s6'')', '(hour(90), ''7 h'', ''NaN'', '''')', '(hour(9), NULL, 1e30, ''x'')']) AS arguments;
RESET plan_cache_mode;

-- In parallel

SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_index_scan_size = 0;
CREATE FUNCTION dear(n integer) RETURNS integer LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 1e7 AS 'BEGIN RETURN n; END';
ALTER FUNCTION hour PARALLEL SAFE;
\set parallel 'Gather.*Parallel Custom Scan \\(Tide'
CALL change_all('DELETE FROM $t WHERE id % 211 = 0');

SELECT cmp_ok(measure_of('SELECT sum(dear(id)) FROM ranged', 'strict $.**."Workers Launched"'), '>', 0::numeric, 'workers are launched');
SELECT all_right('parallel reports', reports(16, '$t WHERE dear(id) > 0 OR b', false), :'parallel', 'anything');
SELECT all_right('parallel plans of other shapes', ARRAY[
	'SELECT count(*) FROM $t WHERE dear(id) > 5',
	'SELECT sum(dear(id)), count(*) FILTER (WHERE $overlap), sum(n2 * (SELECT max(weight) FROM windows)), max(long) FROM $t',
	'SELECT sum(dear(id)), min(s) FROM $t WHERE dear(id) < -9999'], :'parallel', names => 'ranged|parted', draws => 2);
SET enable_material = off;
\set rescanned 'SELECT * FROM generate_series(1, 3) AS x LEFT JOIN (SELECT e, sum(dear(id)) AS total FROM $t GROUP BY e) AS y ON total > x'
SET enable_hashagg = off;
SELECT all_right('a parallel node runs again', ARRAY[:'rescanned'], 'Nested Loop.*Function Scan.*' || :'parallel', names => 'ranged');
RESET enable_hashagg;
SET work_mem = '64kB';
SELECT all_right('workers spill', '{"SELECT id % 1500, sum(dear(id)), max(long), avg(n) FROM $t GROUP BY 1"}', :'parallel', draws => 2);
RESET work_mem;
SET parallel_leader_participation = off;
SELECT all_right('with an idle leader', reports(3, '$t WHERE dear(id) > 0 OR b', false), :'parallel', 'anything');
SET max_parallel_workers = 0;
SELECT all_right('with no worker to be had', reports(4, '$t WHERE dear(id) > 0 OR b', false) || :'rescanned'::text, :'parallel', 'anything');

SELECT * FROM finish();
