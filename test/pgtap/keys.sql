-- The differential test on indexes with key columns.
\ir lib/setup.sql
\ir lib/compare.sql

-- A few values of each key type, which include its extremes.  NULL joins them.
CREATE TABLE key_types (type text, hashed boolean, samples text[]);
INSERT INTO key_types VALUES
	('int2', false, '{-32768, -1, 0, 1, 2, 32767}'),
	('int4', false, '{-2147483648, -1, 0, 1, 65537, 2147483647}'),
	('int8', false, '{-9223372036854775808, -1, 0, 1, 4294967297, 9223372036854775807}'),
	('date', false, '{-infinity, 4714-11-24 BC, 1999-12-31, 2000-01-01, 5874897-12-31, infinity}'),
	('uuid', false, '{00000000-0000-0000-0000-000000000000, 00000000-0000-0000-0000-000000000001,
					 00000001-0000-0000-0000-000000000000, ffffffff-ffff-ffff-ffff-ffffffffffff}'),
	('text', true, ARRAY['', 'a', 'A', 'a ', 'é', repeat('long', 2000), repeat('long', 2000) || '!']);

CREATE TABLE layouts (columns text, k text, l text, type text);
INSERT INTO layouts VALUES
	('k, r', 'int2', NULL, 'int4range'), ('r, k', 'int4', NULL, 'tsrange'),
	('k, r', 'int8', NULL, 'tstzrange'), ('r, k', 'date', NULL, 'daterange'),
	('k, r', 'uuid', NULL, 'int8range'), ('r, k', 'text', NULL, 'tstzrange'),
	('k, l, r', 'int4', 'int4', 'tstzrange'), ('k, r, l', 'int8', 'int8', 'int8range'),
	('r, k, l', 'int2', 'date', 'int4range'), ('k, l, r', 'text', 'int8', 'tsrange');

DO $$
DECLARE
	y record;
	exact text[];
BEGIN
	FOR y IN
		SELECT layouts.*, concat_ws('_', 'by', k, l) AS dataset, coalesce(l, 'int4') AS l_type,
			   a.samples || NULL::text AS ks, b.samples || NULL::text AS ls, a.hashed OR b.hashed AS hashed
		FROM layouts JOIN key_types a ON a.type = k JOIN key_types b ON b.type = coalesce(l, 'int4')
	LOOP
		EXECUTE format('CREATE TABLE %I AS
						SELECT id, pick($2)::%s AS k, pick($3)::%s AS l, r::%s FROM history($1, 1, 800)',
					   y.dataset, y.k, y.l_type, y.type)
		USING y.type, y.ks, y.ls;
		CALL create_probes(y.dataset, y.type, 400);
		EXECUTE format('ALTER TABLE %I ADD k %2$s, ADD j %2$s, ADD l %3$s, ADD s int2, ADD i int4, ADD b int8',
					   y.dataset || '_probes', y.k, y.l_type);
		EXECUTE format($q$
			UPDATE %I SET k = pick($1)::%2$s, j = pick($1)::%2$s, l = pick($2)::%3$s,
				s = pick('{-32768, -1, 1, 3}'::int2[]), i = pick('{-2147483648, 0, 1, 65537}'::int4[]),
				b = pick('{-1, 1, 65537, 4294967297, 9223372036854775807}'::int8[])$q$,
			y.dataset || '_probes', y.k, y.l_type)
		USING y.ks, y.ls;
		CALL add_subjects(y.dataset, y.columns,
						  format('hash_record(ROW(%s))', CASE WHEN y.hashed THEN 'r' ELSE y.columns END));

		exact := CASE WHEN y.hashed THEN '{index, bitmap}' ELSE '{index, only, bitmap, count}' END;
		INSERT INTO conditions
		SELECT y.dataset, concat_ws(' AND ', key.sql, other), key.scans
		FROM (VALUES ('k = $k', exact, true), ('$k = k', exact, true), ('k IS NULL', '{index, bitmap}', true),
					 ('k IS NOT NULL', '{index, bitmap}', true), ('k = ANY (ARRAY[$k, $j, $k])', '{bitmap}', true),
					 ('k = $k AND k = $j', '{}', true),
					 ('k = $s', exact, y.k ~ 'int'), ('k = $i', exact, y.k ~ 'int'), ('$b = k', exact, y.k ~ 'int'),
					 ('k = ANY (ARRAY[$b, $i])', '{bitmap}', y.k ~ 'int'),
					 ('k = $k AND l = $l', exact, y.l IS NOT NULL), ('l = $l', '{index, bitmap}', y.l IS NOT NULL),
					 ('k = $k AND l IS NULL', '{index, bitmap}', y.l IS NOT NULL))
				 AS key (sql, scans, applies),
			 LATERAL unnest(ARRAY[NULL, 'r @> $e', pick(ARRAY['r && $q', 'r <@ $q', 'r #> $d', 'r IS NULL', 'r << $q'])
								  || left(key.sql, 0)]) AS other
		WHERE applies
		UNION ALL
		SELECT y.dataset, sql, scans
		FROM (VALUES ('r && $q', '{index, only, bitmap, count}'::text[]), ('r #<= $d', '{index, only, bitmap, count}'),
					 ('k = $k AND upper_inf(r)', '{index, bitmap}'), ('k = $k AND upper(r) < $e', '{index, bitmap}'),
					 ('k = $k AND r && $m', '{index, bitmap}')) AS c (sql, scans);
	END LOOP;
END
$$;
UPDATE conditions SET scans = '{index, bitmap, count}' WHERE scans @> '{only}' AND dataset ~ 'text';

SELECT cmp_ok(min(height), '>=', 3, 'every index with small nodes has a tree of three levels or more')
FROM subjects, tide_stats((name || '_idx')::regclass) WHERE deep;

SELECT compare('when new', 6, 0.4);

CALL everywhere('DELETE FROM %I WHERE hashint4(id) %% 5 = 0 OR id BETWEEN 200 AND 300');
CALL everywhere('UPDATE %I SET k = NULL WHERE id %% 17 = 0');
TABLE vacuums \gexec
CALL everywhere('INSERT INTO %I SELECT -id, k, l, r FROM %1$I WHERE id %% 9 = 0');
SELECT compare('after deletes, VACUUM and late rows', 6, 0.4);

SELECT finish();
