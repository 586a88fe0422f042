-- Tables that hold each range several times over, with one kind of index on
-- each copy.  A query chooses its index by the column it names; the column
-- "during" has none, and gives the truth.  Likewise each keyed index has its own
-- copy of "key".

CREATE TABLE variants (name text, method text, keyed boolean, compacts boolean, option text);
INSERT INTO variants VALUES
	('tide_fitted', 'tide', false, false, 'split = fitted'),
	('tide_paper', 'tide', false, false, 'split = paper'),
	('tide_keyed', 'tide', true, false, 'split = fitted'),
	('ceb_center', 'ceb', false, true, 'top_key = center'),
	('ceb_start', 'ceb', false, false, 'top_key = start'),
	('ceb_keyed', 'ceb', true, true, 'top_key = center');

-- A number below n that depends on the arguments alone.
CREATE FUNCTION scatter(t bigint, salt integer, n bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (hashint8extended(t, salt) & 2147483647) % n;

CREATE FUNCTION key_of(t bigint) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN nullif(scatter(t, 4, 8), 0);

-- A range that ends at t: mostly short, now and then long.
CREATE FUNCTION closed_span(t bigint) RETURNS int8range
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN int8range(t - 1 - scatter(t, 1, CASE WHEN scatter(t, 2, 10) = 0 THEN 3000 ELSE 60 END), t);

-- The range of the row that arrives at t.  One in ten has no finite duration.
CREATE FUNCTION span(t bigint) RETURNS int8range
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE scatter(t, 3, 40)
	WHEN 0 THEN NULL
	WHEN 1 THEN 'empty'
	WHEN 2 THEN int8range(t, NULL)
	WHEN 3 THEN int8range(NULL, t)
	ELSE closed_span(t) END;

-- Truncation is off since its lock would cancel a standby's queries.
CREATE FUNCTION create_spans(tbl text, unlogged boolean DEFAULT false) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format(
		'CREATE %s TABLE %I (
			t bigint NOT NULL,
			key integer GENERATED ALWAYS AS (key_of(t)) STORED,
			note integer NOT NULL DEFAULT 0,
			during int8range, %s, %s)
		WITH (vacuum_truncate = off)',
		CASE WHEN unlogged THEN 'UNLOGGED' END, tbl,
		(SELECT string_agg(format('%I int8range GENERATED ALWAYS AS (during) STORED', name), ', ')
		 FROM variants),
		(SELECT string_agg(format('%I integer GENERATED ALWAYS AS (key_of(t)) STORED', name || '_key'), ', ')
		 FROM variants WHERE keyed));
END
$$;

CREATE FUNCTION index_command(tbl text, v variants, capacity integer, how text DEFAULT '') RETURNS text
LANGUAGE sql
RETURN format('CREATE INDEX %s %I ON %I USING %I (%s%I) WITH (%s)',
	how, tbl || '_' || v.name, tbl, v.method, CASE WHEN v.keyed THEN format('%I, ', v.name || '_key') END, v.name,
	concat_ws(', ', v.option, 'node_capacity = ' || capacity));

-- A NULL capacity stands for whole pages.
CREATE FUNCTION create_indexes(tbl text, capacity integer) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE (SELECT string_agg(index_command(tbl, v, capacity), '; ') FROM variants v);
END
$$;

CREATE FUNCTION indexes_of(tbl text) RETURNS TABLE (index regclass, name text, compacts boolean)
LANGUAGE sql STABLE AS $$
	SELECT i, name, compacts
	FROM variants, to_regclass(quote_ident(tbl || '_' || name)) i
	WHERE i IS NOT NULL
$$;

-- Adds n rows after the table's last, ten time units apart.
CREATE FUNCTION append_rows(tbl text, n integer) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format(
		'INSERT INTO %1$I (t, during)
		SELECT last + 10 * i, span(last + 10 * i)
		FROM (SELECT coalesce(max(t), 0) FROM %1$I) m (last), generate_series(1, $1) i', tbl)
	USING n;
END
$$;

-- Adds n rows anywhere in the table's history.
CREATE FUNCTION add_late_rows(tbl text, n integer, salt integer DEFAULT 5) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format(
		'INSERT INTO %1$I (t, during)
		SELECT late, span(late)
		FROM (SELECT min(t), max(t) FROM %1$I) m, generate_series(1, $1) i,
			LATERAL (SELECT min + scatter(i, $2, max - min)) l (late)', tbl)
	USING n, salt;
END
$$;

-- Returns the fewest trees that any of the table's indexes merged away.
CREATE FUNCTION compact_indexes(tbl text) RETURNS bigint
LANGUAGE sql AS 'SELECT min(tide_compact(index)) FROM indexes_of(tbl) WHERE compacts';
