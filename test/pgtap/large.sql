-- The differential test on trees of many full pages, by parallel scans too.
\ir lib/setup.sql
\ir lib/compare.sql

CREATE TABLE large AS SELECT id, r::tstzrange FROM history('tstzrange', 1, 30000);
CALL create_probes('large', 'tstzrange', 15000);
CALL add_subjects('large', capacities => '{NULL}');
INSERT INTO conditions
SELECT 'large', * FROM (TABLE range_conditions UNION ALL TABLE duration_conditions
						UNION ALL TABLE bound_conditions) AS c;
CALL add_conjunctions('large', 20);

SELECT cmp_ok(min(leaves), '>=', 20::bigint, 'every index has many leaves')
FROM subjects, tide_stats((name || '_idx')::regclass);

TABLE vacuums \gexec
SELECT compare('when new', 2, 0.25);

CALL everywhere('DELETE FROM %I WHERE id BETWEEN 5000 AND 12000 OR (id > 20000 AND id %% 10 > 0)');
TABLE vacuums \gexec
CALL everywhere('INSERT INTO %I SELECT -id, r FROM %1$I WHERE id %% 5 = 0 ORDER BY hashint4(id)');
SELECT compare('after deletes, VACUUM and late rows', 2, 0.25);

UPDATE conditions SET scans = '{parallel}' WHERE scans <> '{}';
SELECT compare('in parallel scans', 1, 0.2, '{parallel}');

SELECT finish();
