-- Gives the generator of harm.sql in this directory what a database in use has:
-- indexes on expressions, a reader who owns no table, and rows that changed since
-- VACUUM.  Load it once harm.build() has run, with the psql variables "method"
-- and "size" set to its arguments, and generate more queries.

-- A function that an index may use, and the reader may not
CREATE FUNCTION harm.private(n integer) RETURNS integer LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN n; END';
REVOKE EXECUTE ON FUNCTION harm.private FROM PUBLIC;
INSERT INTO harm.layouts (name, indexed, gist) VALUES ('private_key', 'harm.private(kind), r', 'r');

-- A constructor cast to a domain, and one that has a value for a row of NULLs
INSERT INTO harm.layouts (name, indexed, columns, r, lo, hi)
SELECT name, format('(%s)', replace(r, 't.', '')), 'k, lower(r) AS t0, ' || t1, r, 't.t0', replace(hi, '{r}', r)
FROM (VALUES ('cast', 'tstzrange(t.t0, t.t1)::harm.period', 'upper(r) AS t1', 't.t1'),
			 ('coalesced', 'tstzrange(t.t0, coalesce(t.t1, ''2024-05-01 00:00+00''))',
			  'CASE WHEN id % 500 > 0 THEN upper(r) END AS t1', 'upper({r})')) AS l (name, r, t1, hi);

CALL harm.build_tables(:'method', :size);
SELECT statement FROM harm.vacuums \gexec

SELECT format('DELETE FROM harm_%s.%I WHERE id %% 1000 BETWEEN 500 AND 504', twin, name),
	   format('UPDATE harm_%s.%I SET kind = 3 - kind WHERE id %% 1000 BETWEEN 505 AND 509', twin, name)
FROM harm.tables, unnest(ARRAY['bare', 'tide', 'gist', 'btree']) AS twin WHERE vacuumed \gexec

-- The reader locks rows, and records its runs.
GRANT UPDATE ON ALL TABLES IN SCHEMA harm_bare, harm_tide, harm_gist, harm_btree TO pg_read_all_data;
GRANT INSERT ON harm.runs TO pg_read_all_data;
UPDATE harm.settings SET settings = settings || '{"role": "pg_read_all_data"}';
