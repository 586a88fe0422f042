-- Runs the queries on the twins and judges them.  See harm.sql in this directory.

CREATE TABLE harm.runs (
	id integer, twin text, answer text, error text, work float8, ms float8, generic boolean, indexed boolean,
	PRIMARY KEY (id, twin)
);

-- The work of planning and running a query, in rows.  A row that a node returns or
-- removes counts 1, as does each start of a node and each row that a custom scan
-- fetches.  A buffer access, the planner's too, counts 2: most are repeated hits,
-- which cost about what testing a row or two does.  An entry that goes into a
-- bitmap counts 1/8, as setting a bit is far cheaper than forming a row.
-- EXPLAIN does not show the entries that an index scan passes over, so only
-- their pages count.
CREATE FUNCTION harm.work_of(explained jsonb) RETURNS float8 LANGUAGE sql IMMUTABLE AS $$
	SELECT 2 * (SELECT sum(value::float8)
				FROM unnest(ARRAY[explained -> 'Plan', explained -> 'Planning']) AS stage, jsonb_each_text(stage)
				WHERE key ~ '^(Shared (Hit|Read)|Temp (Read|Written)) Blocks$')
		 + sum(CASE WHEN key = 'Actual Loops' THEN value::float8
					WHEN key = 'Heap Fetches' AND kind = 'Custom Scan' THEN value::float8
					WHEN key = 'Actual Rows' AND kind = 'Bitmap Index Scan' THEN value::float8 * loops / 8
					WHEN key = 'Actual Rows' OR key LIKE 'Rows Removed by %' THEN value::float8 * loops END)
	FROM jsonb_path_query(explained, 'strict $.** ? (exists (@."Node Type"))') AS node,
		 LATERAL (SELECT node ->> 'Node Type', (node ->> 'Actual Loops')::float8) AS n (kind, loops),
		 jsonb_each_text(node)
$$;

-- Whether a plan names one of the indexes under test.
CREATE FUNCTION harm.uses_index(plan jsonb) RETURNS boolean LANGUAGE sql STABLE AS $$
	SELECT EXISTS (
		SELECT FROM jsonb_path_query(plan, 'strict $.** ? (@.type() == "string")') AS word
		JOIN pg_class AS c ON c.relname = (word #>> '{}')::name AND c.relnamespace = 'harm_tide'::regnamespace
		JOIN pg_am AS am ON am.oid = c.relam AND am.amname IN ('tide', 'ceb'))
$$;

-- A cached query keeps a prepared statement for each twin, and the others share one.
CREATE FUNCTION harm.statement_name(q harm.queries, twin text) RETURNS text LANGUAGE sql
	RETURN CASE WHEN q.cached THEN format('harm_%s_%s', twin, q.id) ELSE 'harm' END;

-- Turns to a twin and the query's settings until the transaction ends, and
-- returns the statement to run.  For a prepared query that is its sixth
-- execution; EXPLAIN counts as one, and is cheaper.
CREATE FUNCTION harm.staged(q harm.queries, twin text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	prepared text := harm.statement_name(q, twin);
BEGIN
	PERFORM set_config(key, value, true)
	FROM jsonb_each_text(jsonb_build_object('search_path', format('harm_%s, public', twin), 'jit', 'off',
											'max_parallel_workers_per_gather', 0) || q.settings);
	IF q.arguments IS NULL THEN
		RETURN q.sql;
	END IF;
	IF EXISTS (SELECT FROM pg_prepared_statements WHERE name = 'harm') THEN
		DEALLOCATE harm;
	END IF;
	IF NOT EXISTS (SELECT FROM pg_prepared_statements WHERE name = prepared) THEN
		EXECUTE format('PREPARE %s (tstzrange, timestamptz, timestamptz, tstzrange[], integer) AS %s', prepared, q.sql);
		FOR n IN 1 .. 5 + q.cached::integer LOOP
			EXECUTE format('EXPLAIN EXECUTE %s (%s)', prepared, q.primers);
		END LOOP;
	END IF;
	RETURN format('EXECUTE %s (%s)', prepared, q.arguments);
END
$$;

-- Has the server cache its plans for the cached queries, which takes a sixth
-- execution, and then adds the late rows to every table.  Nothing is analyzed, so
-- the plans stay.  Call it once, when the other queries have run.
CREATE PROCEDURE harm.age() LANGUAGE plpgsql AS $$
DECLARE
	twin text;
	statement text;
BEGIN
	FOREACH twin IN ARRAY ARRAY['bare', 'tide', 'gist', 'btree'] LOOP
		PERFORM harm.staged(q, twin) FROM harm.queries AS q WHERE cached AND (ordered OR twin <> 'btree');
		FOR statement IN SELECT format('INSERT INTO harm_%s.%I %s', twin, t.name, harm.contents(l, 'late'))
						 FROM harm.tables AS t JOIN harm.layouts AS l ON l.name = t.layout LOOP
			EXECUTE statement;
		END LOOP;
	END LOOP;
END
$$;

CREATE FUNCTION harm.answer_of(statement text, compared text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	result record;
	n bigint := 0;
	total numeric := 0;
BEGIN
	FOR result IN EXECUTE statement LOOP
		n := n + 1;
		CONTINUE WHEN compared = 'count';
		total := total + hashtextextended(result::text, CASE compared WHEN 'order' THEN n ELSE 0 END);
	END LOOP;
	RETURN format('%s rows, hash %s', n, total);
END
$$;

-- Runs a query on a twin for its answer, which also fills the caches, and then
-- under EXPLAIN.  The time is the least of the rounds, and includes planning.
CREATE FUNCTION harm.tried(q harm.queries, twin text, rounds integer) RETURNS harm.runs LANGUAGE plpgsql AS $$
DECLARE
	run harm.runs;
	statement text;
	plan jsonb;
BEGIN
	run.id := q.id;
	run.twin := twin;
	statement := harm.staged(q, twin);
	run.answer := harm.answer_of(statement, q.compared);
	FOR n IN 1 .. rounds LOOP
		EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, TIMING OFF, FORMAT JSON) ' || statement INTO plan;
		run.ms := least(run.ms, (plan -> 0 ->> 'Planning Time')::float8 + (plan -> 0 ->> 'Execution Time')::float8);
	END LOOP;
	run.work := harm.work_of(plan -> 0);
	run.indexed := harm.uses_index(plan);
	run.generic := q.arguments IS NOT NULL AND
		(SELECT generic_plans > 0 FROM pg_prepared_statements WHERE name = harm.statement_name(q, twin));
	RETURN run;
EXCEPTION WHEN OTHERS THEN
	run.error := format('%s: %s', SQLSTATE, SQLERRM);
	RETURN run;
END
$$;

-- Runs the queries that have not been run.  GiST and btree are asked only where
-- they could change the verdict on work or the ratio of times.
CREATE PROCEDURE harm.run(rounds integer DEFAULT 1) LANGUAGE plpgsql AS $$
DECLARE
	q harm.queries;
	bare harm.runs;
	tide harm.runs;
BEGIN
	FOR q IN SELECT * FROM harm.queries WHERE id NOT IN (SELECT id FROM harm.runs) ORDER BY id LOOP
		bare := harm.tried(q, 'bare', rounds);
		tide := harm.tried(q, 'tide', rounds);
		INSERT INTO harm.runs VALUES (bare.*), (tide.*);
		IF (q.blind OR tide.generic) AND (tide.work > bare.work OR tide.ms > bare.ms) THEN
			INSERT INTO harm.runs SELECT * FROM harm.tried(q, 'gist', rounds);
			IF q.ordered THEN
				INSERT INTO harm.runs SELECT * FROM harm.tried(q, 'btree', rounds);
			END IF;
		END IF;
		COMMIT;
	END LOOP;
END
$$;

-- The yardstick is the twin without the index.  For a blind query or a generic
-- plan it is the GiST twin, if that does worse, or for such a query of an ordered
-- shape the btree twin, which takes the same chances.  A query may do twice the
-- yardstick's work and 500 rows more, since descending an index takes a few
-- pages however little there is to find.
CREATE VIEW harm.verdicts AS
SELECT q.*, tide.indexed, tide.generic, tide.work, yardstick.work AS yardstick_work, tide.ms, yardstick.ms AS yardstick_ms,
	   CASE WHEN coalesce(tide.error, bare.error, gist.error, btree.error) IS NOT NULL THEN 'error'
			WHEN tide.answer <> bare.answer THEN 'answer'
			WHEN tide.work > 2 * yardstick.work + 500 THEN 'work' END AS fault
FROM harm.queries AS q
JOIN harm.runs AS bare ON bare.id = q.id AND bare.twin = 'bare'
JOIN harm.runs AS tide ON tide.id = q.id AND tide.twin = 'tide'
LEFT JOIN harm.runs AS gist ON gist.id = q.id AND gist.twin = 'gist'
LEFT JOIN harm.runs AS btree ON btree.id = q.id AND btree.twin = 'btree',
LATERAL (SELECT greatest(bare.work, gist.work, btree.work), greatest(bare.ms, gist.ms, btree.ms))
	AS yardstick (work, ms);

CREATE FUNCTION harm.plan_of(q harm.queries, twin text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	line text;
	plan text := '';
BEGIN
	FOR line IN EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, TIMING OFF, SUMMARY OFF) ' || harm.staged(q, twin) LOOP
		plan := plan || '  ' || line || E'\n';
	END LOOP;
	RETURN plan;
EXCEPTION WHEN OTHERS THEN
	RETURN '';
END
$$;

-- A query as one would type it.
CREATE FUNCTION harm.script(query integer) RETURNS text LANGUAGE sql STABLE AS $$
	SELECT concat((SELECT string_agg(format(E'SET %s = %L;\n', key, value), '') FROM jsonb_each_text(settings)),
				  CASE WHEN arguments IS NULL THEN sql || ';'
					   ELSE format(E'PREPARE q (tstzrange, timestamptz, timestamptz, tstzrange[], integer) AS %s;\n'
								   'EXECUTE q (%s);  -- %s\nEXECUTE q (%s);', sql, primers,
								   CASE WHEN cached THEN 'six times, before the late rows' ELSE 'five times' END,
								   arguments) END)
	FROM harm.queries WHERE id = query
$$;

-- A query, and the outcome and plan of each twin that ran it.
CREATE FUNCTION harm.report(query integer) RETURNS text LANGUAGE sql AS $$
	SELECT format(E'query %s (%s, %s, %s window, %s, %s%s)\n%s\n', q.id, q.shape, q.source, q.width, t.history,
				  CASE WHEN t.btrees THEN 'btrees' ELSE 'no btree' END, CASE WHEN t.gist THEN ', GiST' END,
				  harm.script(q.id))
		|| (SELECT string_agg(format(E'harm_%s: %s\n%s', twin,
									 coalesce(error, format('work %s, %s', round(work), answer)),
									 harm.plan_of(q, twin)), '' ORDER BY twin)
			FROM harm.runs WHERE id = q.id)
	FROM harm.queries AS q JOIN harm.tables AS t ON t.name = q.tab
	WHERE q.id = query
$$;
