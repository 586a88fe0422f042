-- Scans remove the dead entries that they meet, and no others.
\ir lib/setup.sql

CREATE FUNCTION entries(index regclass) RETURNS bigint LANGUAGE sql
	RETURN (SELECT rows FROM tide_stats(index));

CREATE PROCEDURE create_table(name text, n integer, fillfactor integer DEFAULT 100) LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('CREATE TABLE %1$I (id int, note int, r int8range) WITH (fillfactor = %4$s);
					CREATE INDEX %1$s_idx ON %1$I USING %2$s (r);
					INSERT INTO %1$I SELECT n, 0, int8range(n, n + 5) FROM generate_series(1, %3$s) AS n',
				   name, method(), n, fillfactor);
END
$$;

-- Each kind of scan, on rows that were deleted and rows that were rolled back
CREATE TABLE scans (scan text, target text);
INSERT INTO scans VALUES ('index', 'ctid'), ('only', 'r'), ('bitmap', 'ctid'), ('count', 'count(*)');
SELECT format('CALL create_table(%L, 3000)', 'by_' || scan),
	   format('DELETE FROM by_%s WHERE id %% 10 <> 0', scan),
	   'BEGIN',
	   format('INSERT INTO by_%s SELECT n, 0, int8range(n, n + 5) FROM generate_series(3001, 4000) AS n', scan),
	   'ROLLBACK'
FROM scans \gexec
SELECT is(entries(('by_' || scan || '_idx')::regclass), 4000::bigint, scan || ': dead entries wait for a scan') FROM scans;
SELECT agrees(format('SELECT %s FROM by_%s WHERE r && ''[0,9000)''', target, scan), scan, scan || ': the shedding scan is right')
FROM scans;
SELECT cmp_ok(entries(('by_' || scan || '_idx')::regclass), '<', 600::bigint, scan || ': dead entries are gone') FROM scans;
SELECT all_agree(format('FROM by_%s WHERE r && ''[0,9000)''', scan), scan || ': live entries stay') FROM scans;
SELECT verifies(('by_' || scan || '_idx')::regclass, scan || ': the index verifies') FROM scans;

-- Rows that somebody may yet see
CALL create_table('recent', 1000);
BEGIN;
DELETE FROM recent;
SELECT all_agree('FROM recent WHERE r && ''[0,9000)''', 'rows that this transaction deleted');
SELECT is(entries('recent_idx'), 1000::bigint, 'keep their entries');
ROLLBACK;
SELECT all_agree('FROM recent WHERE r && ''[0,9000)''', 'and are found after a rollback');

-- Entries that lead to redirected line pointers, in pages with room to spare
CALL create_table('chains', 1000, 40);
UPDATE chains SET note = 1;
VACUUM chains;
ALTER TABLE chains RESET (fillfactor);
DELETE FROM chains;
SELECT agrees('SELECT ctid FROM chains WHERE r && ''[0,9000)''', 'index', 'dead chains of heap-only rows');
SELECT cmp_ok(entries('chains_idx'), '<', 100::bigint, 'lose their entries');

-- Temporary and unlogged tables
CREATE TEMPORARY TABLE fleeting AS SELECT n AS id, int8range(n, n + 5) AS r FROM generate_series(1, 1000) AS n;
CREATE UNLOGGED TABLE unlogged AS TABLE fleeting;
CREATE INDEX fleeting_idx ON fleeting USING :method (r);
CREATE INDEX unlogged_idx ON unlogged USING :method (r);
DELETE FROM fleeting WHERE id > 50;
DELETE FROM unlogged WHERE id > 50;
SELECT all_agree(format('FROM %s WHERE r && ''[0,9000)''', t), t) FROM unnest('{fleeting, unlogged}'::text[]) AS t;
SELECT cmp_ok(entries((t || '_idx')::regclass), '<', 200::bigint, t || ': dead entries are gone')
FROM unnest('{fleeting, unlogged}'::text[]) AS t;

-- A few dead rows everywhere are left to VACUUM.
CALL create_table('scattered', 20000);
DELETE FROM scattered WHERE hashint4(id) % 20 = 0;
SELECT all_agree('FROM scattered WHERE r && ''[0,90000)''', 'a wide scan over scattered deletes');
SELECT is(entries('scattered_idx'), 20000::bigint, 'rewrites no leaf');

-- The only dead rows are those that a bitmap scan tries first.  Each has a page of its own.
CREATE TABLE unlucky (id int, r int8range, padding char(500) DEFAULT '') WITH (fillfactor = 10);
INSERT INTO unlucky SELECT n, int8range(n, n + 5) FROM generate_series(1, 200) AS n;
CREATE INDEX ON unlucky USING :method (r);
\set wide 'SELECT ctid FROM unlucky WHERE r && ''[0,900)'''
SELECT pages_of(:'wide', 'bitmap') AS before \gset
DELETE FROM unlucky WHERE id IN (26, 76, 126, 176);
SELECT cmp_ok(pages_of(:'wide', 'bitmap'), '<=', :before * 1.25, 'four dead rows do not make a bitmap scan read the table twice');

-- Versions of one entity, with only the exclusion check to meet the dead ones
CREATE TABLE versions (id int PRIMARY KEY, k int, r int8range, EXCLUDE USING :method (k WITH =, r WITH &&));
CREATE TABLE costs (version int, pages numeric);
INSERT INTO versions VALUES (0, 1, '[0,)');
DO $$
BEGIN
	FOR n IN 1 .. 2000 LOOP
		UPDATE versions SET r = int8range(n - 1, n) WHERE id = n - 1;
		INSERT INTO costs
		VALUES (n, measured(format('INSERT INTO versions VALUES (%1$s, 1, ''[%1$s,)'')', n), 'pages'));
		COMMIT;
	END LOOP;
END
$$;
SELECT cmp_ok(entries('versions_k_r_excl'), '<', 2300::bigint, 'exclusion checks shed the entries of closed rows');
SELECT cmp_ok(avg(pages) FILTER (WHERE version > 1500), '<=', 1.5 * avg(pages) FILTER (WHERE version BETWEEN 251 AND 750),
			  'the pages for a version stay flat')
FROM costs;
SELECT throws_ok($$INSERT INTO versions VALUES (-1, 1, '[5000,)')$$, '23P01', NULL, 'the open row still conflicts');
SELECT verifies('versions_k_r_excl', 'the index of versions verifies');

-- Many rows opened and nearly all closed, with the plan left to the planner
CREATE TABLE tickets (id int, r int8range);
CREATE INDEX tickets_idx ON tickets USING :method (r);
INSERT INTO tickets SELECT n, int8range(n, NULL) FROM generate_series(1, 20000) AS n;
UPDATE tickets SET r = int8range(id, id + 5) WHERE id % 1000 <> 0;
ANALYZE tickets;
\set stab 'SELECT id FROM tickets WHERE r @> 50000::int8'
SELECT agrees(:'stab', 'free', 'a stab for the open rows uses the index', 'tickets_idx');
SELECT cmp_ok(pages_of(:'stab'), '<=', 60::numeric, 'and when repeated reads little more than their pages');
SELECT cmp_ok(entries('tickets_idx'), '<', 20500::bigint, 'as the closed rows have one entry each');
SELECT verifies('tickets_idx', 'the index of tickets verifies');

SELECT finish();
