-- Random histories of each type against sequential scans, through a table's life.
\ir lib/setup.sql
\ir lib/compare.sql

DO $$
DECLARE
	type text;
	dataset text;
BEGIN
	FOR type, dataset IN SELECT name, 'of_' || name FROM types LOOP
		EXECUTE format('CREATE TABLE %I AS SELECT id, r::%s FROM history($1, 1, 1200)', dataset, type) USING type;
		EXECUTE format('CREATE TABLE %I AS SELECT id, r::%s FROM history($1, 1201, 1600)', dataset || '_next', type)
		USING type;
		-- Rows that belong far back in history, then the type's extremes.
		EXECUTE format('CREATE TABLE %I AS
						SELECT 2000 + row_number() OVER ()::int AS id, r::%s
						FROM (SELECT r FROM history($1, 1, 200)
							  UNION ALL SELECT value FROM edge_ranges WHERE type = $1) AS odd',
					   dataset || '_odd', type)
		USING type;
		CALL create_probes(dataset, type, 700);
		CALL add_subjects(dataset);
		INSERT INTO conditions
		SELECT dataset, * FROM (TABLE range_conditions UNION ALL TABLE duration_conditions
								UNION ALL TABLE bound_conditions) AS c;
		CALL add_conjunctions(dataset, 30);
		CALL add_conjunctions(dataset, 10);
	END LOOP;
END
$$;

-- Indexed expressions: a cast to a domain, and one that gives NULL a value.
CREATE DOMAIN period AS tsrange;
DO $$
DECLARE
	e record;
	part text;
BEGIN
	FOR e IN SELECT * FROM (VALUES ('of_cast', 'of_tsrange', '(r::period)'),
								   ('of_filled', 'of_int4range', 'coalesce(r, ''[-200,-190)'')')) AS e (name, model, sql) LOOP
		FOREACH part IN ARRAY ARRAY['', '_next', '_odd', '_probes'] LOOP
			EXECUTE format('CREATE TABLE %I AS TABLE %I', e.name || part, e.model || part);
		END LOOP;
		CALL add_subjects(e.name, e.sql, capacities => '{NULL}');
		INSERT INTO conditions
		SELECT e.name, regexp_replace(sql, '\mr\M', e.sql, 'g'), ARRAY(SELECT unnest(scans) INTERSECT VALUES ('index'), ('bitmap'))
		FROM conditions WHERE dataset = e.model;
	END LOOP;
END
$$;

SELECT cmp_ok(min(height), '>=', 3, 'every index with small nodes has a tree of three levels or more')
FROM subjects, tide_stats((name || '_idx')::regclass) WHERE deep;

TABLE vacuums \gexec
SELECT compare('when new', 4, 0.25);

CALL everywhere('DELETE FROM %I WHERE hashint4(id) %% 7 = 0 OR id BETWEEN 300 AND 500');
CALL everywhere($$UPDATE %I t SET r = n.r FROM %2$s_next n WHERE n.id = 1201 + t.id / 4 AND t.id %% 11 = 0$$);
CALL everywhere('UPDATE %I SET id = id WHERE id %% 13 = 0');
BEGIN;
CALL everywhere('INSERT INTO %I TABLE %2$s_next');
CALL everywhere('DELETE FROM %I WHERE id < 100');
ROLLBACK;
CALL everywhere('INSERT INTO %I TABLE %2$s_next');
SELECT compare('among dead rows', 4, 0.25);

TABLE vacuums \gexec
\if :is_tide
\else
SELECT count(tide_compact((name || '_idx')::regclass)) AS compactions FROM subjects WHERE name ~ '_ceb_' \gset
SELECT is(count(DISTINCT name), count(DISTINCT name) FILTER (WHERE compacted),
		  'every ceb index with small nodes has a compacted tree')
FROM subjects, tide_trees((name || '_idx')::regclass) WHERE deep AND name ~ '_ceb_';
\endif
SELECT compare('after VACUUM', 4, 0.25);

CALL everywhere('INSERT INTO %I TABLE %2$s_odd');
SELECT format('REINDEX TABLE %I', name) FROM subjects WHERE NOT grown \gexec
SELECT compare('with very late rows and extreme values', 4, 0.25);

SELECT finish();
