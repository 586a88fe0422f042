-- Carried columns for the tables of spans.sql.  Their names begin with "cargo".

-- Adds four columns with every kind of cell.  A heavy table gets 26 more, which
-- take a row's cargo to about 900 bytes in one stretch of time out of three.
CREATE FUNCTION add_cargo(tbl text, heavy boolean DEFAULT false) RETURNS void
LANGUAGE plpgsql AS $body$
BEGIN
	EXECUTE format('ALTER TABLE %I %s', tbl, string_agg(
		format('ADD cargo_%s %s GENERATED ALWAYS AS (%s) STORED', name, type, value), ', '))
	FROM (
		VALUES
			('amount', 'numeric', $$CASE scatter(t, 11, 200) WHEN 0 THEN 'NaN' WHEN 1 THEN NULL
				ELSE round((scatter(t, 12, 9000) - 99) / 100.0, scatter(t, 13, 3)::integer) END$$),
			('units', 'bigint', $$CASE WHEN t / 700 % 4 = 0 THEN hashint8extended(t, 0) ELSE t % 7 END$$),
			('label', 'text', $$CASE scatter(t, 14, 30) WHEN 0 THEN NULL WHEN 1 THEN repeat('long', 9)
				WHEN 2 THEN '' WHEN 3 THEN md5(t::text) ELSE 'kind ' || scatter(t, 15, 4)::text END$$),
			('ratio', 'float8', $$(scatter(t, 16, 9) - 4) * -0.25::float8$$)
		UNION ALL
		SELECT i::text, CASE WHEN i <= 6 THEN 'numeric' ELSE 'text' END,
			CASE WHEN i <= 6 THEN format('CASE WHEN t / 500 %% 3 = 0 THEN 1e56 + t ELSE t %% %s END', 9 * i)
			ELSE format('CASE WHEN t / 500 %% 3 = 0 THEN md5((t + %s)::text) END', i) END
		FROM generate_series(1, 26) i WHERE heavy) c (name, type, value);
END
$body$;

-- The names of a table's carried columns as a list, or NULL.
CREATE FUNCTION cargo_of(tbl text) RETURNS text
LANGUAGE sql STABLE
RETURN (SELECT string_agg(attname, ', ' ORDER BY attnum) FROM pg_attribute
		WHERE attrelid = tbl::regclass AND starts_with(attname, 'cargo_'));

-- Like create_indexes, with whatever cargo the table has.
CREATE FUNCTION create_carriers(tbl text, capacity integer) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE string_agg(replace(index_command(tbl, v, capacity), ' WITH ',
		coalesce(' INCLUDE (' || cargo_of(tbl) || ')', '') || ' WITH '), '; ') FROM variants v;
END
$$;

-- Returns a line for each index whose index-only scan gives other cargo than the heap.
CREATE FUNCTION cargo_disagreements(tbl text, columns text[], condition text) RETURNS SETOF text
LANGUAGE plpgsql STABLE AS $$
DECLARE
	digest text := format('SELECT sum(hashtext(ROW(%s)::text)) FROM %I WHERE ', cargo_of(tbl), tbl);
	col text;
	query text;
	expected bigint;
	got bigint;
BEGIN
	IF cargo_of(tbl) IS NULL THEN
		RETURN;
	END IF;
	PERFORM enable_only('{enable_seqscan}');
	EXECUTE digest || format(condition, 'during', 'key') INTO expected;
	FOREACH col IN ARRAY columns LOOP
		query := digest || format(condition, col, col || '_key');
		PERFORM force_scan('index-only', query);
		EXECUTE query INTO got;
		IF got IS DISTINCT FROM expected THEN
			RETURN NEXT format('cargo: %s, heap: %s, for %s', got, expected, query);
		END IF;
	END LOOP;
END
$$;

-- The same for all of a table's indexes.
CREATE FUNCTION cargo_disagreements(tbl text) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
	SELECT cargo_disagreements(tbl, ARRAY(SELECT name FROM indexes_of(tbl)), '%1$I IS NOT NULL')
$$;
