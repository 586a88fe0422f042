-- No query is wrong, fails or does more than twice the work because the index
-- exists.  lib/harm.sql describes the generator and how to extend it.
\ir lib/setup.sql
\ir lib/harm.sql
\ir lib/harm_build.sql
\ir lib/harm_run.sql

\set size 8000
CALL harm.build(method(), :size);
SELECT statement FROM harm.vacuums \gexec
CALL harm.generate(800);
CALL harm.generate(300, ordered => true);
CALL harm.generate(250, aggregated => true);
CALL harm.run();

SELECT is_empty($$
	SELECT tablename, attname FROM pg_stats
	WHERE schemaname LIKE 'harm\_%' AND tablename IN (SELECT name FROM harm.tables)
	GROUP BY tablename, attname, inherited
	HAVING count(*) <> 4 OR count(DISTINCT (null_frac, n_distinct, histogram_bounds, correlation)::text) <> 1
$$, 'the twins have the same statistics');

-- Losses whose cause is known and not cured.  They are reported as TODO.
CREATE TABLE known_losses (shape text, condition text, cause text);
INSERT INTO known_losses VALUES
	('key join', '{r} << {w}',
	 'a probe for each key is priced by the server''s guess at the window, just below a hash join'),
	('team join', '{closed} && {w}',
	 'a window of unknown width is taken to be narrow, and a hash join on a column with no index is no rival'),
	('anti join', '{hi} < {lo} + interval ''1 day'' AND {hi} > {a}',
	 'a nested loop stops at its first match, which comes later in the index than in the table');

CREATE FUNCTION promises_kept(of_cached boolean) RETURNS SETOF text LANGUAGE sql AS $$
	SELECT ok(count(v.id) = 0, promise || CASE WHEN of_cached THEN ' once the data has changed' ELSE '' END)
		|| coalesce(E'\n' || diag(string_agg(harm.report(v.id), E'\n' ORDER BY v.id)), '')
	FROM (VALUES ('error', 'no query fails'), ('answer', 'the index changes no answer'),
				 ('work', 'no query does more than twice the work')) AS promises (fault, promise)
	LEFT JOIN harm.verdicts AS v ON v.fault = promises.fault AND cached = of_cached
		AND (v.fault, shape, condition) NOT IN (SELECT 'work', shape, condition FROM known_losses)
	GROUP BY promise ORDER BY promise
$$;
SELECT promises_kept(false);

-- A planner that shunned the index would pass all of the above.
SELECT cmp_ok(avg(indexed::integer), '>', 0.3, 'a fair share of the plans use the index') FROM harm.verdicts;
SELECT cmp_ok(avg(indexed::integer), '>', 0.1, format('and of those for the %s layout', layout))
FROM harm.verdicts JOIN harm.tables ON name = tab GROUP BY layout ORDER BY layout;
SELECT cmp_ok(count(*), '>', 0::bigint, 'and some generic plans do') FROM harm.verdicts WHERE generic AND indexed;
SELECT cmp_ok(avg(indexed::integer), '>', 0.1, format('and plans for the history "%s"', history))
FROM harm.verdicts JOIN harm.tables ON name = tab GROUP BY history ORDER BY history;
SELECT cmp_ok(avg(indexed::integer), '>', 0.3, 'and plans beside GiST')
FROM harm.verdicts JOIN harm.tables ON name = tab WHERE gist;
SELECT cmp_ok(count(*), '>', 20::bigint, 'and some aggregate from it')
FROM harm.queries AS q JOIN harm.shapes AS s ON s.name = q.shape AND s.aggregated
WHERE CASE WHEN s.aggregated THEN harm.plan_of(q, 'tide') ~ 'TideAggregate' END;
SELECT cmp_ok(count(*), '>', 0::bigint, 'or find a peak from it')
FROM harm.queries AS q WHERE CASE WHEN q.shape = 'peak' THEN harm.plan_of(q, 'tide') ~ 'TidePeak' END;

-- Plans that were cached before the data changed
CALL harm.generate(100, cached => true);
CALL harm.age();
CALL harm.run();
SELECT promises_kept(true);
SELECT cmp_ok(count(*), '>', 0::bigint, 'some cached generic plans use the index')
FROM harm.verdicts WHERE cached AND generic AND indexed;

SELECT format('SELECT FROM todo(%L, 1)', cause),
	   format('SELECT cmp_ok(%s, ''<='', %s, %L)', round(work), round(2 * yardstick_work + 500), shape || ': ' || condition)
FROM harm.verdicts JOIN known_losses USING (shape, condition) WHERE fault = 'work' ORDER BY id \gexec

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
