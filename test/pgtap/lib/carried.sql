-- A table with a column of each type, for the tests of INCLUDE.

CREATE TYPE mood AS ENUM ('sad', 'glad');
ALTER TYPE mood ADD VALUE 'calm' BEFORE 'glad';
CREATE TYPE couple AS (a int, b text);
CREATE DOMAIN price AS numeric(8, 3);
CREATE DOMAIN label AS varchar(20);
CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE COLLATION english (provider = icu, locale = 'en');

-- Text that does not compress, of 32 bytes for each count.
CREATE FUNCTION noise(count int) RETURNS text LANGUAGE sql
	RETURN (SELECT string_agg(md5(i::text), '') FROM generate_series(1, count) i);

-- The index holds every sample of a served type, and none of the others.
CREATE TABLE kinds (name text, type text, served boolean, samples text[]);
INSERT INTO kinds VALUES
	('i2', 'int2', true, '{-32768, -1, 0, 1, 7, 32767}'),
	('i4', 'int4', true, '{-2147483648, -1, 0, 1, 65537, 2147483647}'),
	('i8', 'int8', true, '{-9223372036854775808, -1, 0, 1, 4294967297, 9223372036854775807}'),
	('f4', 'float4', true, '{-Infinity, -3.4e38, -1.5, -0, 0, 1e-45, 0.1, Infinity, NaN, -NaN}'),
	('f8', 'float8', true, '{-Infinity, -1e308, -1.5, -0, 0, 5e-324, 0.1, Infinity, NaN, -NaN}'),
	('cents', 'numeric(10, 2)', true, '{-99999999.99, -0.01, 0, 0.1, 1, 10000, 12.34, NaN}'),
	('num', 'numeric', true, '{-Infinity, -9223372036854.775808, -1.50, 0, 0.000, 1, 1.0, 1.000000, 1.0000000,
							   0.0000001, 9223372036854.775807, 9223372036854.775808, 1e300, Infinity, NaN}'),
	('fine', 'numeric(30, 20)', true, '{-1, 0, 1e-20, 0.5, 9999999999}'),
	('coarse', 'numeric(5, -3)', true, '{-99999000, 0, 1000, 20000}'),
	('priced', 'price', true, '{-1.5, 0, 99999.999}'),
	('cash', 'money', true, '{-92233720368547758.08, -0.01, 0, 92233720368547758.07}'),
	('flag', 'boolean', true, '{f, t}'),
	('feel', 'mood', true, '{sad, calm, glad}'),
	('day', 'date', true, '{-infinity, 4714-11-24 BC, 1999-12-31, 2000-01-01, 5874897-12-31, infinity}'),
	('ts', 'timestamp', true, '{-infinity, 4714-11-24 BC, 2000-01-01, 2024-03-10 02:30, 2024-03-10 03:00,
								294276-12-31 23:59:59.999999, infinity}'),
	('tz', 'timestamptz', true, '{-infinity, 2000-01-01, 2024-03-10 07:00, 2024-03-10 07:30, infinity}'),
	('clock', 'time', true, '{00:00, 12:00:00.000001, 24:00}'),
	('zoned', 'timetz', true, '{00:00+15, 12:00+00, 13:00+01, 24:00-15}'),
	('span', 'interval', true, '{-1 year, 0, 24 hours, 1 day, 30 days, 1 mon}'),
	('uid', 'uuid', true, '{00000000-0000-0000-0000-000000000000, 80000000-0000-0000-0000-000000000001,
							ffffffff-ffff-ffff-ffff-ffffffffffff}'),
	('object', 'oid', true, '{0, 1, 2147483648, 4294967295}'),
	('letter', '"char"', true, '{"", a, "\\377"}'),
	('word', 'text', true, ARRAY['', 'a', 'A', 'a ', 'B', 'é', noise(1)]),
	('spoken', 'text COLLATE english', true, '{a, A, b, B, é, z}'),
	('folded', 'text COLLATE caseless', true, '{a, A, b, B, z}'),
	('labelled', 'label', true, '{"", a, "a ", b}'),
	('padded', 'char(5)', true, '{"", a, " a", abcde}'),
	('bytes', 'bytea', true, '{"", "\\x00", "\\x0000", "\\xff"}'),
	('long', 'text', false, ARRAY[noise(1) || '!', noise(3)]),
	('vast', 'numeric', false, ARRAY[repeat('7', 90), '-0.' || repeat('3', 200)]),
	('called', 'name', false, ARRAY['', 'a', repeat('n', 63)]),
	('list', 'int[]', false, ARRAY['{}', '{1, NULL}', '[2:3]={4, 5}']),
	('doc', 'jsonb', false, ARRAY['null', '1.50', '{"a": [1]}']),
	('both', 'couple', false, ARRAY['(,)', '(1,)', '(1,a)']),
	('host', 'inet', false, '{::1, 10.0.0.0/8}');

-- Early rows have no NULL and keep a value for whole blocks, so that headers decide; the rest are mixed.
CREATE FUNCTION sample(samples text[], id int) RETURNS text LANGUAGE sql
	RETURN CASE WHEN id <= 600 THEN samples[1 + id / 200 % cardinality(samples)] ELSE pick(samples || NULL::text) END;

SELECT format($$
	CREATE TABLE goods AS
	SELECT id, id %% 5 AS k, (id %% 5)::text AS s, t0, t1, CASE WHEN id %% 101 <> 0 THEN int4range(t0, t1) END AS r,
		   numrange(t0, t1) AS m, %s
	FROM generate_series(1, 1500) id,
		 LATERAL (SELECT id - id %% 13 AS t0, CASE WHEN id %% 97 <> 0 THEN id END AS t1) AS bounds$$,
	string_agg(format('sample(%L, id)::%s AS %I', samples, type, name), ', '))
FROM kinds \gexec
VACUUM ANALYZE goods;

SELECT string_agg(quote_ident(name), ', ') FILTER (WHERE served) AS served,
	   string_agg(quote_ident(name), ', ') FILTER (WHERE NOT served) AS unserved
FROM kinds \gset
