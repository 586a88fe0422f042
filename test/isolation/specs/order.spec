# Ordered scans beside writers: as the head of a job queue, and as cursors that
# stay open while the index is split, merged and vacuumed.

setup
{
	CREATE TABLE jobs (id integer, r int4range, t0 integer, t1 integer, tries integer DEFAULT 0);
	INSERT INTO jobs VALUES (3, '[3,)', 3, NULL), (1, '[1,)', 1, 1), (2, '[2,)', 2, 5), (4, NULL, NULL, NULL);
	CREATE INDEX ON jobs USING tide (r);
	CREATE INDEX ON jobs USING tide (int4range(t0, t1));

	CREATE TABLE t (id integer, r int4range) WITH (vacuum_truncate = off);
	CREATE TABLE cursors (name text, expected text[], fetched text[]);
	CREATE PROCEDURE add_rows(first integer, last integer, step integer) LANGUAGE sql AS $$
		INSERT INTO t SELECT i, int4range(i - 1 - i % 7 * (i % 110), i) FROM generate_series(first, last, step) i
	$$;

	CREATE FUNCTION fetch_rows(c refcursor, n bigint) RETURNS SETOF text LANGUAGE plpgsql AS $$
	DECLARE
		value text;
	BEGIN
		FOR i IN 1 .. n LOOP
			FETCH c INTO value;
			EXIT WHEN NOT FOUND;
			RETURN NEXT value;
		END LOOP;
	END $$;

	CREATE FUNCTION is_ordered(query text) RETURNS boolean LANGUAGE plpgsql AS $$
	DECLARE
		plan text;
	BEGIN
		EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
		RETURN plan ~ 'tide_order' AND plan !~ 'Sort';
	END $$;

	CREATE FUNCTION open_cursors(OUT ordered integer) LANGUAGE plpgsql AS $$
	DECLARE
		s record;
		c refcursor;
		expected text[];
	BEGIN
		ordered := 0;
		FOR s IN
			SELECT *, format('SELECT %s FROM t ORDER BY 1 %s', sort_key, direction) AS query
			FROM unnest(ARRAY['lower(r)', 'upper(r)', 'r']) sort_key, unnest(ARRAY['ASC', 'DESC']) direction,
				unnest(ARRAY['on', 'off']) index_only, unnest(ARRAY[2, (SELECT count(*) / 2 FROM t)]) stop
		LOOP
			SET LOCAL enable_indexscan = off;
			SET LOCAL tide.enable_order = off;
			EXECUTE format('SELECT ARRAY(%s)::text[]', s.query) INTO expected;
			SET LOCAL enable_indexscan = on;
			SET LOCAL tide.enable_order = on;
			PERFORM set_config('enable_indexonlyscan', s.index_only, true);
			ordered := ordered + is_ordered(s.query)::integer;
			c := concat_ws(' ', s.sort_key, s.direction, s.index_only, s.stop);
			OPEN c NO SCROLL FOR EXECUTE s.query;
			INSERT INTO cursors VALUES (c, expected, ARRAY(SELECT fetch_rows(c, s.stop)));
		END LOOP;
	END $$;
}

teardown
{
	DROP TABLE jobs, t, cursors;
	DROP ROUTINE add_rows, fetch_rows, is_ordered, open_cursors;
}

session reader
setup { SET enable_sort = off; SET enable_bitmapscan = off; }
step plans
{
	SELECT is_ordered(format('SELECT id FROM jobs ORDER BY %s LIMIT 1 FOR UPDATE', k))
	FROM unnest(ARRAY['lower(r)', 'r DESC', 't0']) k;
}
step skip { SELECT id FROM jobs WHERE upper_inf(r) ORDER BY lower(r) LIMIT 1 FOR UPDATE SKIP LOCKED; }
step wait { SELECT id, tries FROM jobs WHERE upper_inf(r) ORDER BY lower(r) LIMIT 1 FOR UPDATE; }
step wait_null { SELECT id, tries FROM jobs ORDER BY r DESC LIMIT 1 FOR UPDATE; }
step wait_empty { SELECT id, tries FROM jobs ORDER BY t0 LIMIT 1 FOR UPDATE; }
step open { BEGIN; SELECT * FROM open_cursors(); }
step finish
{
	SELECT count(*) FILTER (WHERE agrees) AS right_cursors, string_agg(name, ', ') FILTER (WHERE NOT agrees) AS wrong
	FROM (SELECT name, expected = fetched || ARRAY(SELECT fetch_rows(name::refcursor, 1000000)) FROM cursors OFFSET 0)
		c (name, agrees);
	COMMIT;
}

session writer
step take { BEGIN; SELECT id FROM jobs ORDER BY lower(r) LIMIT 1 FOR UPDATE; }
step close { UPDATE jobs SET r = '[1,9)' WHERE id = 1; }
step retry { UPDATE jobs SET tries = 1; }
step commit { COMMIT; }
step deep { CREATE INDEX ON t USING tide (r) WITH (node_capacity = 4); CALL add_rows(10, 3000, 10); }
step wide { CREATE INDEX ON t USING tide (r); CALL add_rows(10, 3000, 10); }
step late { CALL add_rows(1, 3000, 4); }
step flood { CALL add_rows(1, 9000, 1); }
step thin { DELETE FROM t WHERE id % 10 <> 0 OR id BETWEEN 500 AND 2500; }
step vacuum { VACUUM (INDEX_CLEANUP ON) t; }

# A locked job is skipped.  One that has changed is judged again, and the request
# for an order must then hold of NULL and empty ranges too.
permutation plans take skip commit skip
permutation take close wait commit
permutation take retry wait commit
permutation take retry wait_null commit
permutation take retry wait_empty commit

# Splits
permutation deep open late finish
permutation wide open flood finish

# Entries that a cursor has copied are removed, and their heap pages become all-visible.
permutation deep late vacuum thin open vacuum finish
permutation wide late vacuum thin open vacuum finish

# Freed pages and heap slots are used again.
permutation deep late thin open vacuum late finish
permutation wide flood thin open vacuum flood finish
