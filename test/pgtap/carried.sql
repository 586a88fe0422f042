-- INCLUDE columns come back from the index exactly as they were stored.
\ir lib/setup.sql
\ir lib/carried.sql

-- Tests an index-only scan.  The binary form shows what text does not, such as the sign of a NaN.
CREATE FUNCTION returns(columns text, clauses text, description text, node text DEFAULT NULL) RETURNS text
LANGUAGE sql
	RETURN agrees(format('SELECT record_send(ROW(%s)) %s', columns, clauses), 'only', description, node);

-- Every type, in a built index and in one that has grown, split and been vacuumed.  They are too
-- many for one index, so there are two, and a query chooses by a predicate that all rows satisfy.
CREATE TABLE halves AS
SELECT * FROM (VALUES (true, 'served types', :'served', 'id > 0'), (false, 'other types', :'unserved', 'k < 9'))
	AS h (served, what, columns, predicate);
CREATE TABLE grown (LIKE goods);
CREATE INDEX grown_served ON grown USING :method (r) INCLUDE (:served) WHERE id > 0;
CREATE INDEX grown_unserved ON grown USING :method (r) INCLUDE (:unserved) WITH (node_capacity = 20) WHERE k < 9;
INSERT INTO grown SELECT * FROM goods ORDER BY id + dice(300);
DELETE FROM grown WHERE id % 7 = 0;
UPDATE grown SET i4 = 5, word = 'new', long = noise(2) WHERE id % 11 = 0;
UPDATE grown SET s = 'hot' WHERE id % 3 = 0;
SELECT returns(columns, 'FROM grown WHERE r && ''[100, 1400)'' AND ' || predicate, what || ', before VACUUM') FROM halves;
VACUUM grown;
CREATE INDEX goods_served ON goods USING :method (r) INCLUDE (:served) WHERE id > 0;
CREATE INDEX goods_unserved ON goods USING :method (r) INCLUDE (:unserved) WHERE k < 9;

SELECT returns(columns, format('FROM %s WHERE %s AND %s', t, condition, predicate), format('%s, %s: %s', t, what, condition))
FROM unnest('{goods, grown}'::text[]) t, halves, unnest(ARRAY['r && ''(,)''', 'r IS NULL', 'r = ''empty''']) condition;
SELECT returns(quote_ident(name), 'FROM goods WHERE r && ''[500, 900)'' AND ' || predicate, type || ' on its own')
FROM kinds JOIN halves USING (served);
SELECT returns('r', 'FROM goods WHERE r && ''[500, 900)'' AND id > 0', 'no carried column');
SELECT verifies(index, index || ' verifies')
FROM unnest('{goods_served, goods_unserved, grown_served, grown_unserved}'::text[]) index;

SELECT agrees(format('SELECT array_agg(upper), sum(hashtext(v))
					  FROM (SELECT upper(r), record_send(ROW(%s))::text AS v FROM grown
							WHERE upper(r) < 1400 AND %s ORDER BY 1 %s LIMIT 700) AS sorted', columns, predicate, direction),
			  'only', format('%s in order, %s', what, direction), 'tide_order')
FROM halves, unnest('{ASC, DESC}'::text[]) direction
WHERE :'is_tide';

-- What the columns cost
SELECT results_eq($$SELECT name, left_in_table FROM tide_column_stats('goods_served')$$,
				  'SELECT name, 0::int8 FROM kinds WHERE served', 'no value of a served type is left in the table');
SELECT is(left_in_table, (SELECT count(*) FROM goods WHERE nullif(to_jsonb(goods) -> name, 'null') IS NOT NULL),
		  'every value of ' || name || ' is left in the table')
FROM tide_column_stats('goods_unserved') WHERE name <> 'doc';
SELECT cmp_ok(pages_of($$SELECT num, word, uid FROM goods WHERE r && '(,)' AND id > 0$$, 'only'), '<=',
			  (SELECT pages + 2 FROM tide_stats('goods_served'))::numeric, 'served values need no page of the table');
SELECT cmp_ok(pages_of($$SELECT r FROM grown WHERE r && '(,)' AND k < 9$$, 'only'), '<=',
			  (SELECT pages + 2 FROM tide_stats('grown_unserved'))::numeric, 'nor do others that are not asked for');

CREATE TABLE costs AS
SELECT int4range(i, i + 5) AS r, 7 AS same, dice(256) AS byte, random() AS ratio FROM generate_series(1, 5000) i;
CREATE INDEX costs_plain ON costs USING :method (r);
CREATE INDEX costs_idx ON costs USING :method (r) INCLUDE (same, byte, ratio);
SELECT results_eq($$SELECT name, floor(bytes_per_row)::int, summed FROM tide_column_stats('costs_idx') LIMIT 2$$,
				  $$VALUES ('same', 0, true), ('byte', 1, true)$$, 'a column costs what its values differ by');
SELECT is(summed, false, 'a float has no sums') FROM tide_column_stats('costs_idx') WHERE name = 'ratio';
SELECT is_empty($$SELECT * FROM tide_column_stats('costs_plain')$$, 'an index that carries nothing has no such costs');
SELECT is(ARRAY[a.format_version, b.format_version]::int[], '{1, 3}', 'and keeps its format')
FROM tide_stats('costs_plain') a, tide_stats('costs_idx') b;

-- Every kind of index
DROP INDEX goods_served, goods_unserved;
CREATE FUNCTION through(definition text, condition text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
	clauses text := 'FROM goods WHERE ' || condition;
BEGIN
	EXECUTE format('CREATE INDEX subject ON goods USING %s %s', method(), format(definition, 'num, word, long'));
	RETURN NEXT returns('num, word, long', clauses, definition || ' returns values where ' || condition);
	RETURN QUERY SELECT agrees('SELECT num, long ' || clauses || ' AND word > ''a''', scan,
							   format('%s tests values (%s)', definition, scan), 'tide_test')
				 FROM unnest('{index, only, bitmap}'::text[]) scan;
	RETURN NEXT agrees('SELECT word FROM goods WHERE id > 0 AND num = 1' ||
					   coalesce(' AND ' || substring(definition FROM 'WHERE (.*)'), ''), 'index',
					   definition || ' with a test alone', 'tide_test');
	RETURN NEXT unharmed(definition || ' is not asked for its range', '{SELECT word FROM goods WHERE num = 1}');
	RETURN NEXT unharmed(definition || ' is not in the order of a carried column',
						 ARRAY['SELECT min(long), max(long) ' || clauses]);
	RETURN NEXT verifies('subject', definition || ' verifies');
	DROP INDEX subject;
END
$$;
SELECT through(definition, condition) FROM (VALUES
	('(r) INCLUDE (%s)', 'upper(r) > 300'),
	('(r) INCLUDE (r, %s)', 'r && ''[300, 900)'''),
	('(int4range(t0, t1)) INCLUDE (t0, t1, %s)', 't0 <= 900 AND t1 >= 300'),
	('(t0, t1) INCLUDE (%s)', 't0 < 900 AND t1 > 300'),
	('(k, r) INCLUDE (%s)', 'k = 3'),
	('(k, id, t0, t1) INCLUDE (k, %s)', 'k = 3 AND t1 > 300'),
	('(s, r) INCLUDE (s, %s)', 's = ''3'' AND r && ''[300, 900)'''),
	('(k, i2, flag, r) INCLUDE (i2, %s)', 'k = 3 AND i2 = 1'),
	('(m) INCLUDE (m, %s)', 'm && ''[300, 900)'''),
	('(numrange(t0, t1)) INCLUDE (t0, t1, %s)', 'numrange(t0, t1) && ''[300, 900)'''),
	('(r) INCLUDE (%s) WHERE flag', 'flag AND r && ''[300, 900)'''),
	('(r) INCLUDE (flag, %s) WHERE flag', 'flag AND r && ''[300, 900)''')) AS i (definition, condition);

CREATE INDEX subject ON goods USING :method (t0, t1) INCLUDE (num, i4);
SELECT agrees('SELECT t1, num FROM goods WHERE t1 < 900 AND i4 < 1 ORDER BY t1 DESC LIMIT 30', 'only',
			  'a pair is in the order of its end', 'tide_order')
WHERE :'is_tide';
DROP INDEX subject;

CREATE INDEX subject ON goods USING :method (s, r) INCLUDE (s);
SELECT is(measured($$SELECT s, r FROM goods WHERE s = '3' AND r && '[300, 900)'$$, 'Heap Fetches', 'only'), 0::numeric,
		  'a hashed key that is also carried needs no visit to the table');

-- Values of any size
CREATE TABLE papers (r int4range, body text, packed text, outside text);
ALTER TABLE papers ALTER outside SET STORAGE EXTERNAL;
CREATE INDEX papers_idx ON papers USING :method (r) INCLUDE (body, packed, outside);
INSERT INTO papers
SELECT int4range(n, n + 2), noise(n), repeat('x', 32 * n), left(noise(n), 30)
FROM unnest('{1, 2, 100, 300, 40000}'::int[]) n;
VACUUM papers;
SELECT returns('body, packed, outside', 'FROM papers WHERE r && ''(,)''', 'toasted and megabyte values come back');
SELECT agrees($$SELECT r FROM papers WHERE packed = repeat('x', 3200)$$, 'only', 'and can be compared', 'tide_test');
SELECT results_eq($$SELECT left_in_table FROM tide_column_stats('papers_idx')$$, 'VALUES (4::int8), (4), (0)',
				  'only the long ones are left in the table');
REINDEX INDEX papers_idx;
SELECT verifies('papers_idx', 'a build takes them too');

CREATE TABLE last AS SELECT int4range(1, 2) AS r, '294276-12-31 23:59:59.9'::timestamp(0) AS t;
CREATE INDEX ON last USING :method (r) INCLUDE (t);
SELECT returns('t', 'FROM last WHERE r @> 1', 'a timestamp that was rounded past the last');

-- Exclusion constraints ignore the carried columns.
CREATE TABLE bookings (room int, r int4range, guest text, fee numeric,
					   EXCLUDE USING :method (room WITH =, r WITH &&) INCLUDE (guest, fee));
INSERT INTO bookings SELECT i % 10, int4range(i, i + 10), 'guest ' || i % 7, i / 4.0 FROM generate_series(1, 500) i;
SELECT throws_ok($$INSERT INTO bookings VALUES (3, '[20, 21)', 'other', 1)$$, '23P01', NULL, 'a conflict is refused');
SELECT lives_ok($$UPDATE bookings SET guest = noise(200) WHERE room = 3;
				  INSERT INTO bookings VALUES (3, '[20, 21)', 'other', 1), (11, '[20, 21)', 'other', 1)
				  ON CONFLICT DO NOTHING$$, 'a carried value can change');
SELECT returns('guest, fee', 'FROM bookings WHERE r @> 20', 'the constraint''s index returns values');

CREATE TABLE strict (r int4range, paid boolean);
CREATE INDEX ON strict USING :method (r) INCLUDE (paid) WITH (iet = strict);
INSERT INTO strict VALUES ('[1, 2)', false), ('[5, 9)', false);
SELECT lives_ok('UPDATE strict SET paid = true', 'a row is not late because a carried value changes');

-- ALTER TABLE keeps the index if it need not rewrite the table.
CREATE TABLE altered AS
SELECT r, cents, labelled::varchar(20), i4, ts, host::cidr FROM goods;
CREATE INDEX altered_idx ON altered USING :method (r) INCLUDE (cents, labelled, i4, ts, host);
SELECT pg_relation_filenode('altered_idx') AS file \gset
ALTER TABLE altered ALTER cents TYPE numeric, ALTER labelled TYPE text, ALTER i4 TYPE oid,
	ALTER ts TYPE timestamptz, ALTER host TYPE inet;
SELECT is(pg_relation_filenode('altered_idx'), :file::oid, 'the index outlasts a change of types');
INSERT INTO altered SELECT r, num, long, object, tz, host FROM goods;
VACUUM altered;
SELECT returns('cents, labelled, i4, ts, host', 'FROM altered WHERE r && ''(,)''', 'and returns old and new values');
SELECT agrees('SELECT r FROM altered WHERE ' || condition, 'only', 'and tests ' || condition, 'tide_test')
FROM unnest(ARRAY['cents > 0.005', 'i4 > 70000', 'ts < ''2001-01-01''', 'labelled > ''a''']) condition;
SELECT verifies('altered_idx', 'and verifies');

SELECT * FROM finish();
