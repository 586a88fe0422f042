-- A start and an end of a type that is mapped: answers for values that collide, and plans.
\ir lib/setup.sql

-- On tables this small TideAggregate need not win, so the server's own counting is made dear.
ALTER FUNCTION int8inc(int8) COST 1e14;

CREATE DOMAIN amount AS numeric;
CREATE DOMAIN network AS cidr;

-- "other" is a second type that the column is compared with.
CREATE TABLE types (name text, other text, samples text[]);
INSERT INTO types VALUES
	('float4', 'float8', '{-Infinity, -3e38, -1, -1e-45, -0, 0, 1e-45, 0.1, 1, 1.1, Infinity, NaN, -NaN}'),
	('float8', 'float4', '{-Infinity, -1e308, -1, -5e-324, -0, 0, 5e-324, 0.1, 1, 1.0000000000000002, 1.1, Infinity, NaN, -NaN}'),
	('numeric', 'int8', ARRAY['-Infinity', '-1e400', '-1', '-1e-400', '0', '0.00', '1e-400', '1.0', '1.00', '9007199254740992',
		'9007199254740993', '9007199254740994', '1e400', '2e400', '0.' || repeat('1234', 4000), 'Infinity', 'NaN']),
	('amount', 'numeric', '{-1, 0, 1, 1.00000000000000000001, 2, NaN}'),
	('money', 'money', '{-92233720368547758.08, -0.01, 0, 0.01, 92233720368547758.07}'),
	('time', 'time', '{00:00, 00:00:00.000001, 09:00, 12:00, 23:59:59.999999, 24:00}'),
	('timetz', 'timetz', '{00:00+15:59, 00:00+00, 11:00-01, 12:00+00, 13:00+01, 24:00+00, 24:00-15:59}'),
	('interval', 'interval', '{-178000000 years, -300000 years, -1 day, -24:00, 0, 1 mon, 30 days, 106751991 days, 178000000 years}'),
	('inet', 'cidr', '{0.0.0.0/0, 200.0.0.1/0, 0.0.0.0, 10.0.0.0/8, 10.9.9.9/8, 10.0.0.0, 10.0.0.1, 10.1.0.0/16, 255.255.255.255,
		::/0, ffff::/0, ::, ::1, ::ffff:10.0.0.1, 2001:db8::/32, 2001:db8:f::1/32, 2001:db8::1/64, ffff:ffff:ffff:ffff::1}'),
	('cidr', 'inet', '{0.0.0.0/0, 10.0.0.0/8, 10.0.0.0/9, 10.0.0.0/32, ::/0, 2001:db8::/32, 2001:db8::/96}'),
	('network', 'inet', '{10.0.0.0/8, 10.0.0.0/32, 11.0.0.0/8, ::/0}');

CREATE FUNCTION samples_of(type text) RETURNS text[] LANGUAGE sql
	RETURN coalesce((SELECT samples FROM types WHERE name = type), '{-1, 0, 1, 9007199254740993}') || NULL::text;

-- Every two samples make a row, half of them after the build.  Each sample is also a probe's x.
DO $$
DECLARE
	y types;
	fill text := 'INSERT INTO %I SELECT row_number() OVER () * 2 + %3$s, dice(2), a::%2$s, b::%2$s
				  FROM unnest($1) WITH ORDINALITY AS a (a, n), unnest($1) AS b WHERE n %% 2 = %3$s';
BEGIN
	FOR y IN SELECT * FROM types LOOP
		EXECUTE format('CREATE TABLE %I (id int, k int, lo %s, hi %2$s)', y.name || '_t', y.name);
		EXECUTE format(fill, y.name || '_t', y.name, 0) USING samples_of(y.name);
		EXECUTE format('CREATE INDEX %I ON %I USING %I (%s) %s', y.name || '_idx', y.name || '_t', method(),
					   pick('{"lo, hi", "k, lo, hi"}'::text[]), pick('{"", "WITH (node_capacity = 4)"}'::text[]));
		EXECUTE format(fill, y.name || '_t', y.name, 1) USING samples_of(y.name);
		EXECUTE format('CREATE TABLE %I AS SELECT n, x::%s, pick($1)::%2$s AS y, ($2)[1 + n %% cardinality($2)]::%s AS z
						FROM unnest($1) WITH ORDINALITY AS s (x, n)', y.name || '_p', y.name, y.other)
		USING samples_of(y.name), samples_of(y.other);
	END LOOP;
END
$$;
SELECT format('VACUUM ANALYZE %I, %I', name || '_t', name || '_p') FROM types \gexec
SELECT verifies((name || '_idx')::regclass, name || ' verifies') FROM types;

CREATE FUNCTION probing(type text, output text, condition text) RETURNS text LANGUAGE sql
	RETURN format('SELECT n, q FROM %I, LATERAL (SELECT %s FROM %I WHERE %s OFFSET 0) q', type || '_p', output, type || '_t', condition);

SELECT agrees(probing(name, 'id, lo, hi', condition), pick('{index, bitmap}'::text[]), format('%s: %s', name, condition), 'Index Cond')
FROM types,
	 (SELECT format(form, op) FROM unnest('{<, <=, >=, >}'::text[]) AS op, unnest('{lo %s x, x %s hi, hi %s z}'::text[]) AS form
	  UNION ALL
	  VALUES ('lo = x'), ('hi <> x'), ('x BETWEEN lo AND hi'), ('lo < y AND hi > x AND k = 1'), ('lo IS NULL AND hi > x'),
			 ('hi IS NULL'), ('lo IS NOT NULL AND hi IS NOT NULL')) AS c (condition);
SELECT agrees(probing(name, 'id', 'lo < ANY (ARRAY[x, y])'), 'bitmap', name || ': an array') FROM types WHERE name = other;

-- Other spellings
SELECT agrees(probing(name, 'id', condition), pick('{index, bitmap}'::text[]), format('%s: %s', name, condition), 'tide_where')
FROM types, unnest(ARRAY['hi > x OR hi IS NULL', 'coalesce(hi, y) > z', 'least(hi, y) < x', 'greatest(lo, hi) = x', 'hi < lo',
						 'lo < hi', 'lo = hi', '(lo, id) > (x, 9)', 'lo < x AND hi > y OR lo = z']) AS condition;
SELECT agrees(probing(name, 'id', 'lo = z'), 'index', name || ': equality with the other float', 'tide_where')
FROM types WHERE name ~ 'float';
SELECT agrees(probing(name, 'id', '(lo, hi) OVERLAPS (x, y)'), 'index', name || ': OVERLAPS', 'tide_where')
FROM types WHERE name ~ 'time';

CREATE TABLE forward_t AS SELECT * FROM numeric_t WHERE lo > hi IS NOT TRUE;
CREATE TABLE forward_p AS
SELECT n, x, numrange(least(x, y), CASE WHEN y IS NOT NULL THEN greatest(x, y) END, pick('{"[)", "[]", "(]", "()"}'::text[])) AS w
FROM numeric_p UNION ALL VALUES (0, 0, 'empty'::numrange);
CREATE INDEX ON forward_t USING :method (lo, hi);
SELECT agrees(probing('forward', 'id', condition), 'index', condition, 'tide_where')
FROM unnest('{"[)", "[]", "()"}'::text[]) AS brackets,
	 unnest(ARRAY['$r && w', '$r @> w', '$r <@ w', '$r << w', '$r >> w', '$r -|- w', '$r = w', '$r &< w', 'w &> $r', '$r < w',
				  '$r @> x', '$r && nummultirange(w)', 'upper($r) > x', 'lower($r) IS NULL', 'isempty($r)']) AS form,
	 replace(form, '$r', format('numrange(lo, hi, %L)', brackets)) AS condition;

-- Coordinates are neither values nor exact, so only tests for NULL are counted from the index.
SELECT agrees(probing(name, 'count(*)', 'hi IS NULL'), 'count', name || ': a count of NULLs') FROM types;
SELECT unharmed(name || ': aggregates, order and lengths', ARRAY[
	probing(name, 'count(*)', 'lo < x AND hi > x'), probing(name, 'count(*)', 'hi > x OR hi IS NULL'),
	probing(name, 'count(*)', 'lo < hi'), probing(name, 'count(*) FILTER (WHERE lo < x), count(hi)', 'true'),
	probing(name, 'tide_peak(lo, hi)', 'true'), probing(name, 'min(lo) = x, max(hi) = x', 'k = 1'),
	probing(name, 'hi = x', 'k = 1 ORDER BY hi LIMIT 9'), probing(name, 'count(*)', 'true GROUP BY lo'),
	format('SELECT tide_peak(lo, hi) FROM %I', name || '_t'),
	format('SELECT n, count(id) FROM %I LEFT JOIN %I ON x BETWEEN lo AND hi GROUP BY n', name || '_p', name || '_t')])
FROM types;
SELECT unharmed('lengths', ARRAY[probing('time', 'id', 'hi - lo > interval ''3 h'''), probing('amount', 'id', 'hi - lo > 1'),
								 probing('amount', 'id', 'hi > lo + 1'), probing('amount', 'sum(hi - lo)', 'true')]);

-- Keys of these types keep their meaning, although their classes have "<" too.
SELECT format('CREATE TABLE %I AS SELECT id, k, lo, hi, int4range(0, id) AS r FROM %I', name || '_keys_t', name || '_t'),
	   format('CREATE TABLE %I AS TABLE %I', name || '_keys_p', name || '_p'),
	   format('CREATE INDEX ON %I USING %I (%s)', name || '_keys_t', method(), columns)
FROM (VALUES ('float4', 'lo, hi, r'), ('numeric', 'lo, k, id'), ('time', 'lo, hi, r'), ('money', 'r, lo, hi'),
			 ('inet', 'k, lo, hi, r')) AS c (name, columns) \gexec
SELECT unnest(ARRAY[
	agrees(probing(name || '_keys', 'id', condition), 'index', format('%s keys: %s', name, condition), 'Index Cond'),
	unharmed(format('%s keys: a count of %s', name, condition), ARRAY[probing(name || '_keys', 'count(*)', condition)])])
FROM unnest('{float4, numeric, time, money, inet}'::text[]) AS name,
	 unnest('{lo < x, lo >= z, lo = x AND hi > y, lo = z AND lo <= x}'::text[]) AS condition;

-- Carried as well, the values themselves come from the index.
CREATE TABLE carried_t AS TABLE inet_t;
CREATE TABLE carried_p AS TABLE inet_p;
CREATE INDEX carried_idx ON carried_t USING :method (lo, hi) INCLUDE (id, lo, hi);
VACUUM ANALYZE carried_t;
SELECT agrees(probing('carried', 'id, lo, hi', 'x BETWEEN lo AND hi AND id > 50'), scan, 'with carried columns')
FROM unnest('{index, only, bitmap}'::text[]) AS scan;
SELECT agrees(probing('carried', 'id', 'lo < x AND id > 50'), 'index', 'which are tested there', 'tide_test');
SELECT verifies('carried_idx', 'that index verifies');

-- Constraints and options

CREATE TABLE once (lo numeric, hi numeric, EXCLUDE USING :method (lo WITH =, hi WITH =));
SELECT lives_ok('INSERT INTO once VALUES (1, 2), (1, 2.00000000000000000001), (2, 1)', 'a constraint tells merged values apart');
SELECT throws_ok('INSERT INTO once VALUES (1.0, 2.0)', '23P01', NULL, 'and refuses equal ones');
SELECT refused('CREATE INDEX ON inet_t USING %s (lo, hi) WITH (iet = strict)', '0A000', 'iet = strict is refused');
SELECT refused('CREATE INDEX ON float4_t USING %s (lo, (hi::float8))', '0A000', 'so are columns of two types');

-- Plans

CREATE TABLE blocks AS
SELECT id, inet '1.0.0.0' + id * 256 AS lo, inet '1.0.0.255' + id * 256 AS hi, id * 1.5 AS low, id * 1.5 + 1 AS high,
	   1e30 + id AS merged_low, 1e30 + id + 1 AS merged_high, id::numeric AS key
FROM generate_series(1, 20000) AS id;
CREATE INDEX blocks_idx ON blocks USING :method (lo, hi);
CREATE INDEX blocks_numeric_idx ON blocks USING :method (low, high);
CREATE INDEX blocks_merged_idx ON blocks USING :method (merged_low, merged_high);
CREATE INDEX blocks_key_idx ON blocks USING :method (key, int4range(0, id));
CREATE TABLE visits AS SELECT inet '1.0.0.7' + n * 99991 AS address, 1e30 + n AS merged FROM generate_series(1, 40) AS n;
VACUUM ANALYZE blocks, visits;

\set lookup 'SELECT * FROM blocks WHERE ''1.0.200.9'' BETWEEN lo AND hi'
\set join 'SELECT address, id FROM visits JOIN blocks ON address BETWEEN lo AND hi'
SELECT agrees(:'lookup', 'free', 'an address is looked up in the index', 'blocks_idx');
SELECT cmp_ok(pages_of(:'lookup'), '<=', 8::numeric, 'in a few pages');
SELECT agrees(:'join', 'free', 'so is each of a join', 'blocks_idx');
SELECT cmp_ok(measured('SELECT * FROM visits, LATERAL (SELECT FROM blocks WHERE address BETWEEN lo AND hi OFFSET 0) b', 'Plan Rows'),
			  '<', 400::numeric, 'and is expected to find few blocks');
CREATE INDEX ON blocks (lo);
CREATE INDEX ON blocks (hi);
SELECT agrees(:'join', 'free', 'a btree on either column does not take its place', 'blocks_idx');
DROP INDEX blocks_lo_idx, blocks_hi_idx;
SELECT matches(plan_of('SELECT * FROM blocks WHERE hi >= ''1.0.9.0'''), 'Seq Scan', 'most of a table is read without the index');
SELECT matches(plan_of('SELECT * FROM blocks WHERE 1e30 + 7 BETWEEN merged_low AND merged_high'), 'Seq Scan',
			   'so is one whose values the map merges');
SELECT matches(plan_of('SELECT id FROM visits JOIN blocks ON merged BETWEEN merged_low AND merged_high'), 'Seq Scan on blocks',
			   'also in a join');
SELECT unharmed('a peak of such values', ARRAY['SELECT tide_peak(numrange(merged_low, merged_high)) FROM blocks',
											   'SELECT tide_peak(merged_low, merged_high) FROM blocks']);
SELECT matches(plan_of('SELECT * FROM blocks WHERE key < (SELECT 9) AND key > (SELECT 5)'), 'Seq Scan',
			   '"<" does not narrow a search by a hashed key');

-- The comparisons of numeric are not marked leakproof, but no value makes them fail.
ALTER TABLE blocks ENABLE ROW LEVEL SECURITY;
CREATE POLICY even ON blocks USING (id % 2 = 0);
SET ROLE pg_read_all_data;
SELECT agrees('SELECT id FROM blocks WHERE low <= 90 AND 60 < high', scan, 'under row security', 'Index Cond: ((low <=')
FROM unnest('{index, bitmap}'::text[]) AS scan;
RESET ROLE;

DROP EXTENSION tide CASCADE;
CREATE EXTENSION tide VERSION '1.1';
SELECT refused('CREATE INDEX ON inet_t USING %s (lo, hi)', '0A000', 'the catalog of 1.1 has no mapped pairs');
SELECT accepted('CREATE INDEX ON inet_t USING %s (lo, hi, k, id)', 'but takes such columns as keys');

SELECT finish();
