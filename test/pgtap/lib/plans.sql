-- Choosing a kind of scan, and seeing what a query did.

-- Steers the planner to one kind of scan until the transaction ends: seq,
-- index, only, bitmap, parallel or count.  "free" gives it back its choice.
CREATE PROCEDURE force(scan text) LANGUAGE plpgsql AS $$
BEGIN
	PERFORM set_config(name, value, true)
	FROM (VALUES
		('enable_seqscan', (scan IN ('free', 'seq'))::text),
		('enable_indexscan', (scan NOT IN ('seq', 'bitmap'))::text),
		('enable_indexonlyscan', (scan IN ('free', 'only', 'count'))::text),
		('enable_bitmapscan', (scan IN ('free', 'bitmap'))::text),
		('tide.enable_count', (scan IN ('free', 'count'))::text),
		('max_parallel_workers_per_gather', CASE scan WHEN 'parallel' THEN '2' ELSE '0' END),
		('parallel_setup_cost', '0'), ('parallel_tuple_cost', '0'),
		('min_parallel_table_scan_size', '0'), ('min_parallel_index_scan_size', '0'),
		('cpu_tuple_cost', CASE WHEN scan IN ('parallel', 'count') THEN '100' ELSE '0.01' END)
	) AS settings (name, value);
END
$$;

-- What EXPLAIN calls each kind of scan.
CREATE FUNCTION node_of(scan text) RETURNS text LANGUAGE sql IMMUTABLE
RETURN CASE scan
	WHEN 'seq' THEN 'Seq Scan'
	WHEN 'index' THEN 'Index Scan using'
	WHEN 'only' THEN 'Index Only Scan using'
	WHEN 'bitmap' THEN 'Bitmap Index Scan'
	WHEN 'parallel' THEN 'Parallel Index Scan using'
	WHEN 'count' THEN 'Custom Scan (TideCount)'
END;

CREATE FUNCTION explained(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	line text;
	plan text := '';
BEGIN
	FOR line IN EXECUTE 'EXPLAIN (COSTS OFF) ' || query LOOP
		plan := plan || line || E'\n';
	END LOOP;
	RETURN plan;
END
$$;

CREATE FUNCTION plan_of(query text, scan text DEFAULT 'free') RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	plan text;
BEGIN
	CALL force(scan);
	plan := explained(query);
	CALL force('free');
	RETURN plan;
END
$$;

-- Runs the query and returns the first value of a field of EXPLAIN ANALYZE.
CREATE FUNCTION measured(query text, field text, scan text DEFAULT 'free') RETURNS numeric
LANGUAGE plpgsql AS $$
DECLARE
	plan jsonb;
BEGIN
	CALL force(scan);
	EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, TIMING OFF, FORMAT JSON) ' || query INTO plan;
	CALL force('free');
	plan := plan -> 0 -> 'Plan';
	IF field = 'pages' THEN
		RETURN (plan ->> 'Shared Hit Blocks')::numeric + (plan ->> 'Shared Read Blocks')::numeric;
	END IF;
	RETURN jsonb_path_query_first(plan, format('strict $.**.%s', to_json(field))::jsonpath, silent => true);
END
$$;

-- Page accesses of a query, once a first run has filled the catalog caches.
CREATE FUNCTION pages_of(query text, scan text DEFAULT 'free') RETURNS numeric LANGUAGE sql AS $$
	SELECT measured(query, 'pages', scan);
	SELECT measured(query, 'pages', scan);
$$;

-- A digest of a query's rows that ignores their order.
CREATE FUNCTION digest_of(query text, scan text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	result record;
	n bigint := 0;
	total numeric := 0;
BEGIN
	CALL force(scan);
	FOR result IN EXECUTE query LOOP
		n := n + 1;
		total := total + hashtextextended(result::text, 0);
	END LOOP;
	CALL force('free');
	RETURN format('%s rows, hash %s', n, total);
END
$$;

-- Tests that a query, steered to a kind of scan, has "node" in its plan and
-- returns what a sequential scan does.
CREATE FUNCTION agrees(query text, scan text, description text, node text DEFAULT NULL) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
	plan text := plan_of(query, scan);
BEGIN
	IF strpos(plan, coalesce(node, node_of(scan))) = 0 THEN
		RETURN fail(description) || E'\n' || diag(E'unexpected plan:\n' || plan);
	END IF;
	RETURN is(digest_of(query, scan), digest_of(query, 'seq'), description);
END
$$;

-- The same for every kind of serial scan over "FROM ... WHERE ...".
CREATE FUNCTION all_agree(clauses text, description text, indexed text DEFAULT 'r') RETURNS SETOF text
LANGUAGE sql AS $$
	SELECT agrees(format('SELECT %s %s', target, clauses), scan, format('%s (%s)', description, scan))
	FROM (VALUES ('index', 'ctid'), ('only', indexed), ('bitmap', 'ctid'), ('count', 'count(*)'))
		AS s (scan, target)
$$;

CREATE FUNCTION verifies(index regclass, description text) RETURNS text LANGUAGE sql
	RETURN lives_ok(format('SELECT tide_verify(%L)', index), description);

-- What goes wrong when a query is steered to each kind of serial scan, whether or
-- not it takes it; NULL if nothing.  Any error is wrong, in a sequential scan too.
CREATE FUNCTION harm_to(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	scan text;
	answer text;
	truth text;
BEGIN
	FOREACH scan IN ARRAY '{seq, free, index, only, bitmap, count}'::text[] LOOP
		IF query LIKE 'EXECUTE%' THEN
			DISCARD PLANS;
		END IF;
		answer := digest_of(query, scan);
		truth := coalesce(truth, answer);
		IF answer <> truth THEN
			RETURN format('%s scan: wrong answer to %s', scan, query);
		END IF;
	END LOOP;
	RETURN NULL;
EXCEPTION WHEN OTHERS THEN
	RETURN format('%s scan: %s raised %s: %s', scan, query, SQLSTATE, SQLERRM);
END
$$;

-- Tests queries that the index may serve or leave alone, but must not change.
CREATE FUNCTION unharmed(description text, queries text[]) RETURNS text LANGUAGE sql AS $$
	SELECT is(CASE WHEN count(*) = 0 THEN 'no queries' ELSE string_agg(harm_to(query), E'\n') END, NULL, description)
	FROM unnest(queries) AS query
$$;
