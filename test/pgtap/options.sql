-- What CREATE INDEX accepts, and how it refuses the rest.
\ir lib/setup.sql

CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE COLLATION english (provider = icu, locale = 'en');
CREATE TYPE textrange AS RANGE (subtype = text);
CREATE OPERATOR CLASS backward_ops FOR TYPE int USING btree AS
	OPERATOR 1 >, OPERATOR 2 >=, OPERATOR 3 =, OPERATOR 4 <=, OPERATOR 5 <;
CREATE FUNCTION backward(a int, b int) RETURNS int LANGUAGE sql IMMUTABLE RETURN btint4cmp(b, a);
ALTER OPERATOR FAMILY backward_ops USING btree ADD FUNCTION 1 backward(int, int);
CREATE TYPE countdown AS RANGE (subtype = int, subtype_opclass = backward_ops);
CREATE TABLE t (k int, l int, j int, name text, word varchar(9), amount numeric,
				r tstzrange, i int4range, n numrange, m int4multirange, words textrange, down countdown, p point);

CREATE FUNCTION indexing(rest text) RETURNS text LANGUAGE sql RETURN 'CREATE INDEX ON t USING %s ' || rest;

SELECT accepted(indexing(rest), rest)
FROM (SELECT format('(r) WITH (%s)', option) FROM policies
	  UNION ALL VALUES
	  ('(r) WITH (iet = reorder)'), ($$(r) WITH (iet = strict, iet_slack = '5 min')$$),
	  ('(i) WITH (iet = strict, iet_slack = 5)'), ('(r) WITH (iet_slack = 0)'), ('(r) WITH (node_capacity = 3)'),
	  ('(k, r)'), ('(r, k)'), ('(k, r, name)'), ('(word, r)'), ('(name COLLATE english, r)'),
	  ('(n)'), ('(amount, r)'), ('(r, i)'), ('(r, words)'), ('(k, l, j, r)'), ('(r, n) WITH (iet = strict)'),
	  ('(r) WITH (fillfactor = 10)'), ('(r) WITH (fillfactor = 100)')) AS a (rest);

SELECT refused(indexing(rest), state, rest)
FROM (VALUES
	('(r) WITH (iet = sometimes)', '22023'),
	('(r) WITH (fillfactor = 9)', '22023'), ('(r) WITH (fillfactor = 101)', '22023'),
	('(r) WITH (node_capacity = 2)', '22023'),
	('(r) WITH (split = middle)', '22023'),
	('(r) WITH (top_key = finish)', '22023'),
	(CASE WHEN :'is_tide' THEN '(r) WITH (top_key = start)' ELSE '(r) WITH (split = paper)' END, '22023'),
	($$(r) WITH (iet_slack = '-1 min')$$, '22023'),
	('(i) WITH (iet_slack = -1)', '22023'),
	('(m)', '42704'), ('(p, r)', '42704'),
	('(r DESC)', '0A000')) AS e (rest, state);
SELECT matches(concat_ws(' ', e.state, e.message, e.detail), '^0A000 .*' || pattern, rest || ' is refused with its reason')
FROM (VALUES
	('(k)', 'column "k"'), ('(k, name)', 'column "name"'), ('(name, name)', 'column "name1"'),
	('(name COLLATE caseless, r)', 'key "name".*nondeterministic'),
	('(k, l, name COLLATE caseless, r)', 'key "name".*nondeterministic'),
	('(k, words)', 'column "words".*subtype, text,'), ('(words, r)', 'column "words"'),
	('(down)', 'column "down".*usual order'),
	('(n) WITH (iet = strict)', 'iet = strict')) AS c (rest, pattern),
	error_of(format(indexing(rest), method())) AS e;
SELECT matches(state, '^22', 'a slack that is no length') FROM error_of(format(indexing('(r) WITH (iet_slack = soon)'), method()));
SELECT refused('CREATE UNIQUE INDEX ON t USING %s (r)', '0A000', 'a unique index');

-- Whatever ALTER INDEX accepts, an index of any type can use.

CREATE FUNCTION survives(type text, option text) RETURNS text LANGUAGE sql RETURN accepted(format($$
	SET LOCAL client_min_messages = error;
	CREATE TABLE altered (r %1$s);
	CREATE INDEX altered_idx ON altered USING %%1$s (r) WITH (iet = strict);
	ALTER INDEX altered_idx SET (%2$s);
	SET LOCAL intervalstyle = sql_standard;
	TRUNCATE altered;
	INSERT INTO altered VALUES (%3$L), (%3$L);
	REINDEX INDEX altered_idx;
	CREATE INDEX ON altered USING %%1$s (r) WITH (iet = strict, %2$s);
	RESET intervalstyle;
	DROP TABLE altered$$, type, option, CASE WHEN type ~ 'int' THEN '[1,2)' ELSE '[2024-01-01,2024-01-02)' END),
	format('%s survives %s', type, option));
SELECT survives(type, option)
FROM unnest('{int4range, int8range, daterange, tsrange, tstzrange}'::text[]) AS type,
	 unnest(ARRAY[$$iet_slack = '1 hour'$$, 'iet_slack = 1.5', $$iet_slack = '18446744073709551615'$$,
				  $$iet_slack = '-1 day 25 hours'$$, $$iet_slack = '178000000 years'$$,
				  'node_capacity = 3', 'node_capacity = 32767']) AS option;

-- Options that shape the trees wait for the next build.

CREATE TABLE u AS SELECT * FROM trips(1, 300);
CREATE INDEX u_idx ON u USING :method (r);
CLUSTER u USING u_idx;
SELECT is(count(*), 300::bigint, 'CLUSTER on the index keeps every row') FROM u;
SELECT refused('ALTER INDEX u_idx SET (iet = sometimes)', '22023', 'ALTER INDEX checks its options too');
SELECT policy AS first_policy FROM tide_stats('u_idx') \gset
SELECT format('ALTER INDEX u_idx SET (%s, node_capacity = 3)', option) FROM policies WHERE name IN ('paper', 'seb') \gexec
INSERT INTO u SELECT * FROM trips(301, 400);
SELECT ok(policy = :'first_policy' AND leaves < 20, 'ALTER INDEX leaves the trees as they are') FROM tide_stats('u_idx');
SELECT verifies('u_idx', 'and valid');
REINDEX INDEX u_idx;
SELECT ok(policy <> :'first_policy' AND leaves >= 134, 'REINDEX applies the options') FROM tide_stats('u_idx');
SELECT all_agree('FROM u WHERE r @> trip_time(100)', 'the rebuilt index agrees');

CREATE TABLE filled AS SELECT id % 10 AS k, r FROM trips(1, 30000);
CREATE FUNCTION leaves_at(fillfactor int, columns text, option text) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
	result numeric;
BEGIN
	EXECUTE format('CREATE INDEX filled_idx ON filled USING %s (%s) WITH (%s, fillfactor = %s)',
				   method(), columns, option, fillfactor);
	PERFORM tide_verify('filled_idx');
	SELECT leaves INTO result FROM tide_stats('filled_idx');
	DROP INDEX filled_idx;
	RETURN result;
END
$$;
CREATE TABLE fills AS
SELECT name, columns, fillfactor, leaves_at(fillfactor, columns, option) AS leaves
FROM policies, unnest('{r, "k, r"}'::text[]) AS columns, unnest('{10, 50, 75, 100}'::int[]) AS fillfactor;
SELECT ok(part.leaves * part.fillfactor / 100 / whole.leaves BETWEEN 0.5 AND 1.5 AND part.leaves > whole.leaves,
		  format('%s (%s): fillfactor %s makes %s leaves of %s', name, columns, part.fillfactor, part.leaves, whole.leaves))
FROM fills AS part JOIN fills AS whole USING (name, columns) WHERE whole.fillfactor = 100 AND part.fillfactor < 100;

SELECT results_eq($$SELECT name COLLATE "default", boot_val COLLATE "default", context COLLATE "default"
					FROM pg_settings WHERE name LIKE 'tide.%' ORDER BY 1$$,
				  $$VALUES ('tide.enable_block_fetch', 'on', 'user'),
						   ('tide.enable_count', 'on', 'user'), ('tide.enable_order', 'on', 'user'),
						   ('tide.enable_rewrite', 'on', 'user'),
						   ('tide.enable_simd', 'on', 'user')$$, 'the settings are on, and any user''s to change');
SELECT refused('SET tide.enable_cuont = off', '42602', 'a misspelt setting');
SELECT refused($$SELECT 'x'::tide_condition$$, '0A000', 'a derived condition written by hand');

SELECT finish();
