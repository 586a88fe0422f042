-- Increasing ending time: late rows are reordered, or refused on request.
\ir lib/setup.sql

-- reorder

CREATE TABLE loose (id bigint, r tstzrange);
CREATE INDEX loose_idx ON loose USING :method (r);
INSERT INTO loose SELECT * FROM trips(10001, 20000);
SELECT is(late_rows, 0::bigint, 'rows in end order are not late') FROM tide_stats('loose_idx');
INSERT INTO loose SELECT * FROM trips(1, 1000);
SELECT ok(late_rows BETWEEN 500 AND 1000, 'late rows are counted') FROM tide_stats('loose_idx');
SELECT all_agree('FROM loose WHERE r @> trip_time(500)', 'late rows are found');
SELECT verifies('loose_idx', 'late rows leave the trees in order');

-- strict

CREATE TABLE log (id int, r int4range, note text);
CREATE INDEX ON log (id);
CREATE INDEX log_idx ON log USING :method (r) WITH (iet = strict, node_capacity = 4);
INSERT INTO log SELECT n, int4range(n - 1 - n % 37, n) FROM generate_series(1, 200) AS n;

CREATE FUNCTION adding(r text) RETURNS text LANGUAGE sql RETURN format('INSERT INTO log VALUES (0, %L)', r);

SELECT accepted(adding('[150,200)'), 'an equal end is in order');
SELECT refused(adding('[198,199)'), '23514', 'a short row that ends earlier is refused');
SELECT refused(adding('[-9000,199)'), '23514', 'so is one for another bottom tree');
SELECT refused(adding('(,199)'), '23514', 'so is one with no start');
SELECT ok(detail ~ '\m123\M' AND detail ~ '\m200\M' AND hint ~ 'iet_slack', 'the error gives both ends and a way out')
FROM error_of(adding('[5,123)'));
SELECT accepted(adding(r), format('%s is exempt', coalesce(r, 'NULL')))
FROM unnest(ARRAY['[1,)', '(,)', 'empty', NULL]) AS r;
SELECT accepted(adding('[1,201)'), 'an open row blocks nothing');
SELECT refused($$INSERT INTO log VALUES (0, '[1,300)'), (0, '[1,299)')$$, '23514',
			   'a row of the same statement blocks');

BEGIN;
INSERT INTO log VALUES (-1, '[1,1000000)');
SELECT refused(adding('[1,202)'), '23514', 'a row of the same transaction blocks');
COMMIT;
SELECT refused(adding('[1,202)'), '23514', 'a committed far-future row blocks');
DELETE FROM log WHERE id = -1;
SELECT accepted(adding('[1,202)'), 'until it is deleted');

BEGIN;
INSERT INTO log SELECT -1, int4range(n - 5, n) FROM generate_series(2000000, 2000100) AS n;
ROLLBACK;
SELECT accepted(adding('[1,203)'), 'rows that were rolled back block nothing');
SELECT refused(adding('[1,202)'), '23514', 'the live row behind them still does');

BEGIN;
SAVEPOINT s;
INSERT INTO log VALUES (-1, '[1,3000000)');
ROLLBACK TO s;
INSERT INTO log VALUES (-1, '[1,4000000)');
DELETE FROM log WHERE id = -1;
SELECT accepted(adding('[1,204)'), 'nor do rows undone or deleted in this transaction');
COMMIT;

-- Changing id rules out a HOT update, so the index sees a new entry.
SELECT accepted('UPDATE log SET id = id + 1000 WHERE id BETWEEN 1 AND 50', 'an UPDATE of another column passes');
SELECT accepted('UPDATE log SET id = id + 1000, r = r WHERE id BETWEEN 51 AND 100', 'so does SET r = r');
SELECT accepted('UPDATE log SET id = id + 1000, r = r::text::int4range WHERE id > 1000', 'and an equal value');
SELECT accepted($$UPDATE log SET id = -2 WHERE id = 120; UPDATE log SET id = 120, r = r WHERE id = -2$$,
				'and two in one transaction');
SELECT refused($$UPDATE log SET r = '[1,160)' WHERE id = 150$$, '23514', 'an UPDATE to another early end is refused');
SELECT refused($$UPDATE log SET r = '[1,100)' WHERE r = '[1,)'$$, '23514', 'so is closing an open row in the past');
SELECT accepted($$UPDATE log SET r = '[1,210)' WHERE r = '[1,)'$$, 'closing it now passes');
SELECT accepted($$UPDATE log SET r = '[1,205)' WHERE r = '[1,210)'$$, 'a row''s old version does not block it');

ALTER INDEX log_idx SET (iet_slack = 10);
SELECT accepted(adding('[1,195)'), 'a row may be as late as the slack');
SELECT refused(adding('[1,194)'), '23514', 'and no later');

ALTER INDEX log_idx SET (iet = reorder);
SELECT accepted(adding('[1,2)'), 'ALTER INDEX lifts the rule');
ALTER INDEX log_idx SET (iet = strict);
SELECT refused(adding('[1,2)'), '23514', 'and imposes it again');

SET session_replication_role = replica;
SELECT accepted(adding('[1,3)'), 'replicated rows come in any order');
RESET session_replication_role;

-- The table is now out of order, and each of these stops the test if it fails.
CREATE INDEX built_idx ON log USING :method (r) WITH (iet = strict);
CREATE INDEX CONCURRENTLY concurrent_idx ON log USING :method (r) WITH (iet = strict);
REINDEX INDEX CONCURRENTLY log_idx;
VACUUM FULL log;
CLUSTER log USING log_id_idx;
ALTER TABLE log ALTER id TYPE bigint;
SELECT verifies(name, format('%s is rebuilt from rows in any order', name))
FROM unnest('{log_idx, built_idx, concurrent_idx}'::regclass[]) AS name;
SELECT refused(adding('[1,2)'), '23514', 'a built index is as strict as a grown one');
SELECT all_agree($$FROM log WHERE r && '[1,120)'$$, 'refused rows leave no trace');

-- The slack in each type's own unit.

CREATE FUNCTION slack_holds(type text, slack text, latest text, just_in text, just_out text) RETURNS SETOF text
LANGUAGE plpgsql AS $$
DECLARE
	adding text := format('INSERT INTO slack_%1$s VALUES (%1$s(%%1$L, %%2$L))', type);
	origin text := CASE WHEN type ~ 'int' THEN '0' ELSE '2000-01-01' END;
BEGIN
	EXECUTE format('CREATE TABLE slack_%1$s (r %1$s);
					CREATE INDEX ON slack_%1$s USING %2$s (r) WITH (iet = strict, iet_slack = %3$L)',
				   type, method(), slack);
	EXECUTE format(adding, origin, latest);
	RETURN NEXT accepted(format(adding, origin, just_in), format('%s: late by a slack of %s', type, slack));
	RETURN NEXT refused(format(adding, origin, just_out), '23514', format('%s: later than that', type));
END
$$;
SELECT slack_holds('tstzrange', '5 min', '2024-01-01 12:00', '2024-01-01 11:55', '2024-01-01 11:54:59.999999');
SELECT slack_holds('tsrange', '1 day', '2024-01-02 12:00', '2024-01-01 12:00', '2024-01-01 11:59:59.999999');
SELECT slack_holds('daterange', '2 days', '2024-01-10', '2024-01-08', '2024-01-07');
SELECT slack_holds('int8range', '5000000000', '9000000000', '4000000000', '3999999999');
SET client_min_messages = error;
SELECT slack_holds('int4range', '1 min', '100', '40', '39');
SET client_min_messages = warning;

-- With a key, each key has its own order.

CREATE TABLE keyed (k int, name text, r int4range);
CREATE INDEX ON keyed USING :method (k, r) WITH (iet = strict, node_capacity = 4);
CREATE INDEX ON keyed USING :method (r, name) WITH (iet = strict);
INSERT INTO keyed
SELECT k, k, int4range(0, 100 * k + n) FROM generate_series(9, 1, -1) AS k, generate_series(1, 20) AS n
ORDER BY k DESC, n;
SELECT accepted($$INSERT INTO keyed VALUES (5, '5', '[0,520)'), (0, '0', '[0,1)')$$, 'other keys'' rows do not block');
SELECT refused($$INSERT INTO keyed VALUES (5, 'new', '[0,519)')$$, '23514', 'the same integer key''s do');
SELECT refused($$INSERT INTO keyed VALUES (77, '5', '[0,519)')$$, '23514', 'the same text key''s do');
SELECT accepted($$UPDATE keyed SET k = 9 WHERE k = 0$$, 'a row that changes only its key keeps its range');

-- Rows outside a partial index are outside its rule.

CREATE TABLE partial (checked boolean, t0 int, t1 int);
CREATE INDEX ON partial USING :method (int4range(t0, t1)) WITH (iet = strict) WHERE checked;
CREATE INDEX ON partial (t0, checked);
SELECT accepted('INSERT INTO partial VALUES (true, 1, 5), (false, 1, 99), (true, 1, 10), (false, 1, 2)',
				'a partial index minds its own rows');
SELECT refused('INSERT INTO partial VALUES (true, 1, 9)', '23514', 'an expression index is strict too');
SELECT accepted('UPDATE partial SET checked = true WHERE t1 = 2', 'a row may enter the index with the range that it has');

CREATE FUNCTION move_back() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.t1 = 3; RETURN NEW; END';
CREATE TRIGGER move_back BEFORE UPDATE ON partial FOR EACH ROW EXECUTE FUNCTION move_back();
SELECT refused('UPDATE partial SET checked = true WHERE t1 = 5', '23514', 'a trigger cannot slip a late range in');

-- An expression of the whole row changes with columns that it does not name.

CREATE TABLE whole (id int, t0 int, t1 int);
CREATE FUNCTION span_of(whole) RETURNS int4range LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN int4range($1.t0, $1.t1); END';
CREATE INDEX ON whole USING :method (span_of(whole)) WITH (iet = strict);
CREATE INDEX ON whole (id);
INSERT INTO whole VALUES (1, 1, 10), (2, 1, 20);
SELECT refused('UPDATE whole SET id = 3, t1 = 5 WHERE id = 1', '23514', 'a function of the whole row cannot slip a late range in');
SELECT accepted('UPDATE whole SET id = 3 WHERE id = 1', 'but may keep the range that it has');

-- A statement sees the rows of those that it runs.

CREATE TABLE nested (r int4range);
CREATE INDEX ON nested USING :method (r) WITH (iet = strict);
CREATE FUNCTION overtaking(i int) RETURNS int4range LANGUAGE sql AS
	$$INSERT INTO nested SELECT '[900,1000)' WHERE i = 2; SELECT int4range(i, i + 1)$$;
SELECT refused('INSERT INTO nested SELECT overtaking(i) FROM generate_series(1, 3) AS i', '23514',
			   'a nested statement''s row blocks');

-- An UPDATE's work for a row does not grow with the rows that share its range.

CREATE TABLE shared (x int, r int4range);
INSERT INTO shared SELECT i, int4range(0, 1 + i % 4) FROM generate_series(1, 2000) AS i;
CREATE INDEX ON shared (x);
CREATE INDEX ON shared USING :method (r) WITH (iet = strict);
CREATE FUNCTION heap_fetches(statement text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
	before bigint := pg_stat_get_xact_blocks_fetched('shared'::regclass);
BEGIN
	EXECUTE statement;
	RETURN pg_stat_get_xact_blocks_fetched('shared'::regclass) - before;
END
$$;
SELECT cmp_ok(heap_fetches('UPDATE shared SET x = x + 1' || also), '<', 2000 * 10::bigint,
			  format('an UPDATE of x%s reads few blocks a row', also))
FROM unnest(ARRAY['', ', r = r']) AS also;

-- The check sheds the dead entries that it passes over.

CREATE TABLE undone (r int4range) WITH (autovacuum_enabled = off);
CREATE INDEX undone_idx ON undone USING :method (r) WITH (iet = strict);
CREATE FUNCTION blocks_to_add(r int4range) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
	before bigint := pg_stat_get_xact_blocks_fetched('undone'::regclass);
BEGIN
	INSERT INTO undone VALUES (r);
	RETURN pg_stat_get_xact_blocks_fetched('undone'::regclass) - before;
END
$$;
BEGIN;
INSERT INTO undone SELECT int4range(n - 5, n) FROM generate_series(1001, 21000) AS n;
ROLLBACK;
SELECT cmp_ok(blocks_to_add('[1,10)'), '>', 80::bigint, 'the first row after a rolled-back load passes over it');
SELECT cmp_ok(blocks_to_add('[1,11)'), '<', 10::bigint, 'the second does not');

INSERT INTO undone SELECT int4range(n - 5, n) FROM generate_series(1001, 21000) AS n;
DELETE FROM undone WHERE upper(r) > 1000;
SELECT cmp_ok(blocks_to_add('[1,12)'), '>', 80::bigint, 'the first row after a deletion passes over it');
SELECT cmp_ok(blocks_to_add('[1,13)'), '<', 10::bigint, 'the second does not');
SELECT refused($$INSERT INTO undone VALUES ('[1,12)')$$, '23514', 'the live rows keep their entries');
SELECT verifies('undone_idx', 'the index verifies after shedding');

-- Keys that differ but hash alike have an order each.
CREATE FUNCTION keys_are_apart(definition text, keys text, one text, other text) RETURNS SETOF text
LANGUAGE plpgsql AS $$
DECLARE
	put text := 'INSERT INTO alike VALUES (%s, int4range(1, %s))';
BEGIN
	EXECUTE format('CREATE TABLE alike (%s, r int4range)', definition);
	EXECUTE format('CREATE INDEX ON alike USING %s (%s, r) WITH (iet = strict)', method(), keys);
	EXECUTE format(put, one, 100);
	RETURN NEXT lives_ok(format(put, other, 10), format('(%s) does not hold back (%s)', one, other));
	RETURN NEXT matches((error_of(format(put, other, 5))).detail, 'at 5, .* at 10\.', 'but its own rows do');
	RETURN NEXT throws_ok(format(put || ', (%s, int4range(1, 50))', other, 20, one), '23514', NULL,
						  'also after the other key''s row in one statement');
	DROP TABLE alike;
END
$$;
SELECT keys_are_apart('k numeric', 'k', '5', '-5');
SELECT keys_are_apart('k numeric', '(k + 0)', '5', '-5');
SELECT keys_are_apart('k interval', 'k', $$'1 us'$$, $$'4294.967296 s'$$);
SELECT keys_are_apart('a int, b int, c int, d int', 'a, b, c, d', '1, 1, 1, 36705', '1, 1, 1, 37320');

-- A statement passes over the other key's later rows once, not for each of its own.
CREATE TABLE signed (k numeric, r int4range);
CREATE INDEX signed_idx ON signed USING :method (k, r) WITH (iet = strict, iet_slack = 10);
INSERT INTO signed SELECT 5, int4range(-9, n) FROM generate_series(1, 400) AS n;
BEGIN;
SELECT pg_stat_get_xact_blocks_fetched('signed_idx'::regclass) AS before \gset
INSERT INTO signed SELECT -5, int4range(-9, n - n % 3 * 4) FROM generate_series(1, 300) AS n;
SELECT cmp_ok(pg_stat_get_xact_blocks_fetched('signed_idx'::regclass) - :before, '<', 300 * 30::bigint,
			  'a load behind a key that hashes alike reads few pages a row');
COMMIT;
SELECT refused($$INSERT INTO signed VALUES (-5, '[1,301)'), (-5, '[1,320)'), (5, '[1,330)')$$, '23514',
			   'what it has learnt does not hold for that key');
SELECT refused($$INSERT INTO signed VALUES (-5, '[1,301)'), (-5, '[1,320)'), (-5, '[1,305)')$$, '23514',
			   'and its own rows still count');

SELECT finish();
