# Open cursors return each of their snapshot's rows once, while the index is
# split, vacuumed and compacted under them.
#
# There is a cursor for each kind of scan on each column, stopped after one row
# and in the middle.  "finish" reads them to the end and lists the wrong ones.

setup
{
	CREATE TABLE t (
		id integer, key integer GENERATED ALWAYS AS (id % 3) STORED, r int4range,
		tide int4range GENERATED ALWAYS AS (r) STORED, ceb int4range GENERATED ALWAYS AS (r) STORED,
		keyed_tide int4range GENERATED ALWAYS AS (r) STORED, keyed_ceb int4range GENERATED ALWAYS AS (r) STORED)
		WITH (vacuum_truncate = off);
	CREATE TABLE truth (r int4range);
	CREATE TABLE fetched (name text, r int4range);

	CREATE PROCEDURE add_rows(first integer, last integer, step integer) LANGUAGE sql AS $$
		INSERT INTO t (id, r) SELECT i, int4range(i - 1 - i % 7 * (i % 11), i) FROM generate_series(first, last, step) i
	$$;
	CREATE PROCEDURE create_indexes(options text) LANGUAGE plpgsql AS $$
	BEGIN
		EXECUTE format('CREATE INDEX ON t USING tide (tide) %1$s; CREATE INDEX ON t USING ceb (ceb) %1$s;
			CREATE INDEX ON t USING tide (key, keyed_tide) %1$s; CREATE INDEX ON t USING ceb (key, keyed_ceb) %1$s',
			options);
	END $$;

	CREATE PROCEDURE fetch_rows(c refcursor, n bigint) LANGUAGE plpgsql AS $$
	DECLARE
		value int4range;
	BEGIN
		FOR i IN 1 .. n LOOP
			FETCH c INTO value;
			EXIT WHEN NOT FOUND;
			INSERT INTO fetched VALUES (c, value);
		END LOOP;
	END $$;

	CREATE FUNCTION open_cursors() RETURNS TABLE (plan text, cursors bigint) LANGUAGE plpgsql AS $$
	DECLARE
		s record;
		c refcursor;
		explained jsonb;
		plans text[];
	BEGIN
		INSERT INTO truth SELECT r FROM t;
		SET LOCAL enable_seqscan = off;
		SET LOCAL enable_bitmapscan = off;
		FOR s IN
			SELECT *, format('SELECT %1$I FROM t WHERE %1$I && ''(,)''', col) AS query
			FROM unnest(ARRAY['tide', 'ceb', 'keyed_tide', 'keyed_ceb']) col, unnest(ARRAY['on', 'off']) index_only,
				unnest(ARRAY[1, (SELECT count(*) / 2 FROM truth)]) stop
		LOOP
			PERFORM set_config('enable_indexonlyscan', s.index_only, true);
			EXECUTE 'EXPLAIN (FORMAT JSON) ' || s.query INTO explained;
			plans := plans || (explained -> 0 -> 'Plan' ->> 'Node Type');
			c := concat_ws(' ', s.col, s.index_only, s.stop);
			OPEN c NO SCROLL FOR EXECUTE s.query;
			CALL fetch_rows(c, s.stop);
		END LOOP;
		RETURN QUERY SELECT p, count(*) FROM unnest(plans) p GROUP BY 1 ORDER BY 1;
	END $$;

	CREATE FUNCTION finish_cursors(OUT rows bigint, OUT right_cursors bigint, OUT wrong text) LANGUAGE plpgsql AS $$
	DECLARE
		c text;
		expected int4range[] := ARRAY(SELECT r FROM truth ORDER BY r);
	BEGIN
		FOR c IN SELECT DISTINCT name FROM fetched LOOP
			CALL fetch_rows(c::refcursor, 1000000);
		END LOOP;
		SELECT cardinality(expected), count(*) FILTER (WHERE agrees), string_agg(name, ', ') FILTER (WHERE NOT agrees)
		INTO rows, right_cursors, wrong
		FROM (SELECT name, array_agg(r ORDER BY r) = expected FROM fetched GROUP BY 1) f (name, agrees);
	END $$;
}

teardown
{
	DROP TABLE t, truth, fetched;
	DROP ROUTINE add_rows, create_indexes, fetch_rows, open_cursors, finish_cursors;
}

session reader
step open { BEGIN; SELECT * FROM open_cursors(); }
step finish { SELECT * FROM finish_cursors(); COMMIT; }

session writer
step deep { CALL create_indexes('WITH (node_capacity = 4)'); CALL add_rows(10, 3000, 10); }
step wide { CALL create_indexes(''); CALL add_rows(10, 3000, 10); }
step late { CALL add_rows(1, 3000, 4); }
step flood { CALL add_rows(1, 9000, 1); }
step extend { CALL add_rows(9001, 18000, 1); }
step append { CALL add_rows(3010, 9000, 10); }
step delete_late { DELETE FROM t WHERE id % 10 <> 0; }
step delete_stretch { DELETE FROM t WHERE id BETWEEN 500 AND 2500; }
step vacuum { VACUUM (INDEX_CLEANUP ON) t; }
step compact { SELECT tide_compact('t_ceb_idx') > 0 AS merged, tide_compact('t_key_keyed_ceb_idx') > 0 AS keyed; }
step verify { SELECT count(tide_verify(indexrelid)::text) AS verified FROM pg_index WHERE indrelid = 't'::regclass; }

# Splits, of the leaf that a cursor is on too.
permutation deep open late append finish verify
permutation wide open flood finish verify

# VACUUM removes entries that a cursor has already copied from a leaf, and makes
# their heap pages all-visible.  The first VACUUM creates the visibility map.
permutation deep late vacuum delete_late open vacuum finish verify
permutation wide late vacuum delete_late open vacuum finish verify

# The freed pages, and the freed heap slots, are used again.
permutation deep late delete_late delete_stretch open vacuum append late finish verify
permutation wide flood delete_late delete_stretch open vacuum flood finish verify

# Trees are merged, and their pages used again.
permutation deep append open compact late finish verify
permutation wide flood extend open compact flood finish verify
