-- No query is wrong, fails or does more than twice the work because the index
-- exists.  lib/harm.sql describes the generator and how to extend it.
\ir lib/setup.sql
\ir lib/harm.sql
\ir lib/harm_build.sql
\ir lib/harm_run.sql

\set size 8000
CALL harm.build(method(), :size);
SELECT statement FROM harm.vacuums \gexec
CALL harm.generate(1000);
CALL harm.generate(400, ordered => true);
CALL harm.generate(300, aggregated => true);
CALL harm.run();

SELECT is_empty($$
	SELECT tablename, attname FROM pg_stats
	WHERE schemaname LIKE 'harm\_%' AND tablename IN (SELECT name FROM harm.tables)
	GROUP BY tablename, attname, inherited
	HAVING count(*) <> 4 OR count(DISTINCT (null_frac, n_distinct, histogram_bounds, correlation)::text) <> 1
$$, 'the twins have the same statistics');

SELECT ok(count(v.id) = 0, promise)
	|| coalesce(E'\n' || diag(string_agg(harm.report(v.id), E'\n' ORDER BY v.id)), '')
FROM (VALUES ('error', 'no query fails'), ('answer', 'the index changes no answer'),
			 ('work', 'no query does more than twice the work')) AS promises (fault, promise)
LEFT JOIN harm.verdicts AS v USING (fault)
GROUP BY promise ORDER BY promise;

-- A planner that shunned the index would pass all of the above.
SELECT cmp_ok(avg(indexed::integer), '>', 0.3, 'a fair share of the plans use the index') FROM harm.verdicts;
SELECT cmp_ok(avg(indexed::integer), '>', 0.1, format('and of those for the %s layout', layout))
FROM harm.verdicts JOIN harm.tables ON name = tab GROUP BY layout ORDER BY layout;
SELECT cmp_ok(count(*), '>', 0::bigint, 'and some generic plans do') FROM harm.verdicts WHERE generic AND indexed;
SELECT cmp_ok(count(*), '>', 20::bigint, 'and some aggregate from it')
FROM harm.queries AS q JOIN harm.shapes AS s ON s.name = q.shape AND s.aggregated
WHERE CASE WHEN s.aggregated THEN harm.plan_of(q, 'tide') ~ 'TideAggregate' END;
SELECT cmp_ok(count(*), '>', 0::bigint, 'or find a peak from it')
FROM harm.queries AS q WHERE CASE WHEN q.shape = 'peak' THEN harm.plan_of(q, 'tide') ~ 'TidePeak' END;

-- Expressions, another reader and recent changes.  These are judged by their answers alone.
SELECT max(id) AS judged FROM harm.queries \gset
\ir lib/harm_live.sql
\set expressions '^(cast|coalesced|private_key)_'
CALL harm.generate(50, pattern => :'expressions');
CALL harm.generate(50, ordered => true, pattern => :'expressions');
CALL harm.generate(120, aggregated => true, pattern => :'expressions');
CALL harm.generate(60, aggregated => true, pattern => '_vacuumed');
CALL harm.run();

SELECT ok(count(*) = 0, 'in a database in use, no query fails or changes its answer')
	|| coalesce(E'\n' || diag(string_agg(harm.report(id), E'\n' ORDER BY id)), '')
FROM harm.verdicts WHERE id > :judged AND fault IN ('error', 'answer');
SELECT cmp_ok(avg(indexed::integer), '>', 0.1, format('and plans for the %s layout use the index', layout))
FROM harm.verdicts JOIN harm.tables ON name = tab WHERE tab ~ :'expressions' GROUP BY layout ORDER BY layout;

SELECT finish();
