-- Compares each kind of scan with a sequential scan, on the tables of spans.sql.

CREATE TABLE scan_kinds (kind text, node text, enabled text[], digest text);
INSERT INTO scan_kinds VALUES
	('index', 'Index Scan', '{enable_indexscan}',
	 'count(*), sum(hashtid(ctid))'),
	('bitmap', 'Bitmap Index Scan', '{enable_bitmapscan}',
	 'count(*), sum(hashtid(ctid))'),
	('index-only', 'Index Only Scan', '{enable_indexscan,enable_indexonlyscan}',
	 'count(*), sum(hash_range(%I))'),
	('count', 'TideCount', '{enable_indexscan,enable_indexonlyscan,tide.enable_count}',
	 'count(*)');

-- Leaves the planner only the given ways to scan, until the transaction ends.
CREATE FUNCTION enable_only(enabled text[]) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
	PERFORM set_config(name, (name = ANY (enabled))::text, true)
	FROM unnest('{enable_seqscan,enable_indexscan,enable_indexonlyscan,enable_bitmapscan,
				  tide.enable_count}'::text[]) name;
END
$$;

-- Makes the planner use a kind of scan, and raises an error if it will not.
CREATE FUNCTION force_scan(scan_kind text, query text) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
	k scan_kinds;
	plan text;
BEGIN
	SELECT * INTO STRICT k FROM scan_kinds WHERE kind = scan_kind;
	PERFORM enable_only(k.enabled);
	EXECUTE 'EXPLAIN (COSTS OFF, FORMAT JSON) ' || query INTO plan;
	IF strpos(plan, '"' || k.node || '"') = 0 OR plan ~ '"Seq Scan"|"Filter"' THEN
		RAISE 'no plain % in the plan of %', k.node, query USING DETAIL = plan;
	END IF;
END
$$;

-- Returns a line for each scan whose answer differs from the heap's.  Being
-- STABLE, it runs them all under its caller's snapshot.  The condition calls
-- the range %1$I and the key %2$I.  A scan sleeps after the given share of its
-- rows, so that other sessions can change the index under it.
CREATE FUNCTION disagreements(tbl text, columns text[], condition text, dawdle float8 DEFAULT 0)
RETURNS SETOF text
LANGUAGE plpgsql STABLE AS $$
DECLARE
	truth record;
	k scan_kinds;
	col text;
	query text;
	answer record;
	expected bigint[];
	got bigint[];
BEGIN
	PERFORM enable_only('{enable_seqscan}');
	EXECUTE format('SELECT count(*) AS n, sum(hashtid(ctid)) AS tids, sum(hash_range(during)) AS ranges
					FROM %I WHERE %s', tbl, format(condition, 'during', 'key')) INTO truth;
	FOR k IN SELECT * FROM scan_kinds LOOP
		expected := ARRAY[truth.n, CASE k.kind WHEN 'count' THEN NULL
								   WHEN 'index-only' THEN truth.ranges ELSE truth.tids END];
		FOREACH col IN ARRAY columns LOOP
			query := format('SELECT %s%s FROM %I WHERE %s', format(k.digest, col),
				CASE WHEN dawdle > 0 AND k.kind <> 'count' THEN
					format(', count(CASE WHEN random() < %s THEN pg_sleep(0.001) END)', dawdle) END,
				tbl, format(condition, col, col || '_key'));
			PERFORM force_scan(k.kind, query);
			EXECUTE query INTO answer;
			got := ARRAY[answer.count, (to_jsonb(answer) ->> 'sum')::bigint];
			IF got IS DISTINCT FROM expected THEN
				RETURN NEXT format('%s scan: %s, heap: %s, for %s', k.kind, got, expected, query);
			END IF;
		END LOOP;
	END LOOP;
END
$$;

-- The same for all of a table's indexes, over queries that visit every kind of
-- tree, both ends of history and its middle.
CREATE FUNCTION disagreements(tbl text) RETURNS SETOF text
LANGUAGE plpgsql STABLE AS $$
DECLARE
	columns text[] := ARRAY(SELECT name FROM indexes_of(tbl));
	keyed_columns text[] := ARRAY(SELECT name FROM variants WHERE keyed AND name = ANY (columns));
	first bigint;
	last bigint;
	condition text;
BEGIN
	IF columns = '{}' THEN
		RAISE 'table % has no index to compare', tbl;
	END IF;
	EXECUTE format('SELECT coalesce(min(t), 0), coalesce(max(t), 0) FROM %I', tbl) INTO first, last;
	FOREACH condition IN ARRAY ARRAY[
		'%1$I IS NOT NULL',
		'%1$I IS NULL',
		format('%%1$I && int8range(%s, %s)', first + (last - first) / 3, first + (last - first) / 2 + 1),
		format('%%1$I @> (%s)::bigint', last - 15)]
	LOOP
		RETURN QUERY SELECT disagreements(tbl, columns, condition);
	END LOOP;
	RETURN QUERY SELECT disagreements(tbl, keyed_columns, '%2$I = 3 AND %1$I && ''(,)''::int8range');
END
$$;

-- Raises an error if an index is corrupted; returns how many there are.
CREATE FUNCTION verify_indexes(tbl text) RETURNS bigint
LANGUAGE sql AS 'SELECT count(tide_verify(index)::text) FROM indexes_of(tbl)';
