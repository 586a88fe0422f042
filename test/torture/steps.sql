-- The steps of the torture run's clients, on the tables of test/lib/spans.sql.
-- Each table's time is a sequence of its own.

CREATE FUNCTION clock(tbl text) RETURNS bigint
LANGUAGE sql
RETURN coalesce(pg_sequence_last_value((tbl || '_clock')::regclass), 0);

-- Adds n rows that arrive up to "lateness" after their time.  Some of those in
-- order are open, for close_rows.
CREATE FUNCTION write_rows(tbl text, n integer, lateness bigint) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format(
		'INSERT INTO %I (t, during)
		SELECT t, CASE WHEN scatter(now, 6, 8) = 0 THEN int8range(t, NULL) ELSE span(t) END
		FROM (SELECT nextval(%L) FROM generate_series(1, $1)) c (now),
			LATERAL (SELECT now - scatter(now, 7, $2 + 1)) l (t)', tbl, tbl || '_clock')
	USING n, lateness;
END
$$;

-- Ends some open rows now, as a history table does.
CREATE FUNCTION close_rows(tbl text, salt integer) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format(
		'UPDATE %I SET during = int8range(lower(during), greatest(lower(during), $1))
		WHERE upper_inf(during) AND scatter(t, $2, 3) = 0', tbl)
	USING clock(tbl), salt;
END
$$;

-- Returns a line for each disagreement between an index and the heap.
--
-- A concurrent build waits for the primary's old snapshots only.  On a standby,
-- a snapshot from before the build may see rows that no new index holds, of
-- whatever method, so such a comparison proves nothing.
CREATE FUNCTION compare(tbl text, variant text, condition text, dawdle float8) RETURNS SETOF text
LANGUAGE plpgsql STABLE AS $$
DECLARE
	found text[] := ARRAY(SELECT disagreements(tbl, ARRAY[variant], condition, dawdle)
		UNION ALL SELECT cargo_disagreements(tbl, ARRAY[variant], condition));
BEGIN
	IF pg_is_in_recovery() AND NOT EXISTS (
		SELECT FROM pg_index WHERE indexrelid = to_regclass(tbl || '_' || variant) AND indisvalid)
	THEN
		RAISE 'the index is newer than the snapshot' USING ERRCODE = 'serialization_failure';
	END IF;
	RETURN QUERY SELECT unnest(found);
END
$$;

-- Scans recent history twice, and raises no_data_found unless the second scan
-- met fewer entries.  With VACUUM locked out, only shedding can explain that.
CREATE FUNCTION witness_shedding(tbl text, variant text, kind text, width bigint) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
	query text := format('SELECT %s FROM %I WHERE %I && int8range(%s, NULL)',
		(SELECT format(digest, variant) FROM scan_kinds k WHERE k.kind = witness_shedding.kind),
		tbl, variant, clock(tbl) - width);
	met bigint[];
BEGIN
	EXECUTE format('LOCK %I IN SHARE UPDATE EXCLUSIVE MODE NOWAIT', tbl);
	PERFORM force_scan(kind, query);
	FOR i IN 1 .. 3 LOOP
		met[i] := pg_stat_get_xact_tuples_returned((tbl || '_' || variant)::regclass);
		IF i < 3 THEN
			EXECUTE query;
		END IF;
	END LOOP;
	IF met[3] - met[2] >= met[2] - met[1] THEN
		RAISE no_data_found USING MESSAGE = 'nothing was shed';
	END IF;
EXCEPTION WHEN lock_not_available THEN
	RAISE no_data_found USING MESSAGE = 'nothing was shed';
END
$$;
