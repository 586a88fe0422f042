-- A condition that the index can only recheck wins no plan for it.
\ir lib/setup.sql

CREATE TABLE t AS
SELECT id, (id % 20)::int AS a, dice(20)::int AS b, dice(20)::int AS c, id::int AS d, r,
	   int8range(id, id + 5) AS second, numrange(id, id + 5) AS n,
	   numrange(1e30 + id, 1e30 + id + 5) AS crowded
FROM trips(1, 20000) ORDER BY random();
CREATE INDEX ON t USING :method (a, b, c, d, r, second);
CREATE INDEX ON t USING :method (n);
CREATE INDEX ON t USING :method (crowded);
CREATE TABLE probes AS SELECT n AS x, int8range(n, n + 1) AS w, 1e30 + n AS big FROM generate_series(1, 20000, 1000) AS n;
VACUUM ANALYZE t, probes;

SELECT doesnt_match(plan_of(format('SELECT %s FROM %s', target, rest)), 'Index|Tide', format('%s from %s', target, rest))
FROM (VALUES ('t WHERE second && int8range(7, 9)'), ('t WHERE d <> 3'), ('t WHERE d = 77'),
			 ('t WHERE c = 3 AND d = 77'), ('t WHERE d IN (7, 77)'), ('t WHERE d IS NULL'), ('t WHERE second IS NULL'),
			 ('t WHERE n && numrange(0, 19000)'), ('t WHERE crowded @> 1e30 + 77'),
			 ('probes JOIN t ON d = x'), ('probes JOIN t ON second && w'),
			 ('probes JOIN t ON crowded @> big')) AS c (rest),
	 unnest('{sum(id), count(*)}'::text[]) AS target;

-- The first key is whole, so its recheck needs no table.
SELECT cmp_ok(pages_of(query), '<=', pages_of(query, 'seq'), query)
FROM unnest('{sum(id), count(*)}'::text[]) AS target, format('SELECT %s FROM t WHERE a <> 3', target) AS query;

SELECT matches(plan_of('SELECT id FROM probes JOIN t ON n @> x::numeric'), 'Index Cond', 'a join on distinct bounds uses it');
SELECT matches(plan_of('SELECT id FROM t WHERE ' || condition), 'Index Cond', condition || ' does use it')
FROM (VALUES ('n @> 77.0'), ('a = 3 AND b = 3 AND c = 3')) AS c (condition);

SELECT finish();
