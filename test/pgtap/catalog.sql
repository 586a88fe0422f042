-- The extension's objects: comments, validity, other schemas, dumps, and being dropped.
\ir lib/setup.sql

CREATE VIEW members AS
SELECT classid, objid, pg_describe_object(classid, objid, 0) AS name
FROM pg_depend JOIN pg_extension e ON refobjid = e.oid
WHERE refclassid = 'pg_extension'::regclass AND deptype = 'e' AND extname = 'tide';

SELECT cmp_ok(count(*), '>', 100::bigint, 'the extension has its members') FROM members;
SELECT is_empty($$SELECT name FROM members
				  WHERE NOT EXISTS (SELECT FROM pg_description WHERE (classoid, objoid) = (classid, objid))
					AND name NOT LIKE 'type %[]'$$, 'every one has a comment');
SELECT ok(amvalidate(c.oid), opcname || ' is valid')
FROM pg_opclass c JOIN pg_am am ON am.oid = opcmethod WHERE amname = method();
SELECT is(count(*) FILTER (WHERE oprcom <> 0 AND oprrest <> 0 AND oprjoin <> 0), 50::bigint,
		  'the duration operators have commutators and estimators')
FROM pg_operator JOIN members ON objid = oid WHERE oprname LIKE '#%';

CREATE OPERATOR CLASS odd_ops FOR TYPE int4range USING :method AS OPERATOR 19 < (anyrange, anyrange);
SELECT is(amvalidate(oid), false, 'a class with an unknown strategy is not valid') FROM pg_opclass WHERE opcname = 'odd_ops';

CREATE TABLE t AS SELECT * FROM trips(1, 5000);

CREATE FUNCTION works(schema text, description text) RETURNS SETOF text LANGUAGE sql AS $$
	SELECT all_agree(format('FROM t WHERE r OPERATOR(%I.#>) interval ''30 min''', schema), description)
	UNION ALL
	SELECT agrees('SELECT * FROM t WHERE upper(r) < trip_time(99) OR upper_inf(r)', 'bitmap',
				  description || ' (another spelling)', 'tide_where')
$$;

CREATE INDEX t_idx ON t USING :method (r);
SELECT works('public', 'as installed');

-- The library stays loaded while the objects that it has looked up go away.
DROP EXTENSION tide CASCADE;
SELECT is(count(*), 98::bigint, 'queries run without the extension') FROM t WHERE upper(r) < trip_time(99);
CREATE SCHEMA "Else where";
CREATE EXTENSION tide SCHEMA "Else where";
CREATE INDEX t_idx ON t USING :method (r) WITH (iet = strict, iet_slack = '1 min');
SELECT works('Else where', 'created again, off the search path');

CREATE SCHEMA moved;
ALTER EXTENSION tide SET SCHEMA moved;
SELECT works('moved', 'moved');

-- A dump restores with an empty search path, and the rows in another order.
UPDATE t SET id = -id WHERE id % 2 = 0;
CREATE INDEX t_long_idx ON t USING :method (id, r) WHERE r OPERATOR(moved.#>) interval '30 min';
SELECT 't_long_idx'::regclass::oid AS dumped_index \gset
\! dump=$(pg_dump --clean --if-exists --table=t tide_pgtap) && printf '%s\n' "$dump" | psql -Xq -v ON_ERROR_STOP=1 -o /dev/null tide_pgtap
SELECT isnt('t_long_idx'::regclass::oid, :dumped_index::oid, 'the dump replaces the table');
SELECT is(reloptions, '{iet=strict,"iet_slack=1 min"}', 'with the options of its index') FROM pg_class WHERE relname = 't_idx';
SELECT works('moved', 'restored');

SELECT finish();
