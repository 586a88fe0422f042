-- A role learns nothing of rows or columns that it may not read from an estimate or
-- from the error of iet = strict.
\ir lib/setup.sql

DROP ROLE IF EXISTS tide_stranger;
CREATE ROLE tide_stranger;

CREATE TABLE pay (id integer, r int4range, note text) PARTITION BY RANGE (id);
CREATE TABLE pay_all (note text, r int4range, id integer);
ALTER TABLE pay ATTACH PARTITION pay_all DEFAULT;
INSERT INTO pay SELECT n, int4range(n, n + 10) FROM generate_series(1, 3000) AS n;
INSERT INTO pay SELECT -n, '[700000, 700001)' FROM generate_series(1, 50) AS n;
CREATE INDEX ON pay USING :method (r);
VACUUM ANALYZE pay;

-- Does a plan differ on the two sides of the hidden rows' start?  The server's statistics
-- know nothing of lower(r).
CREATE FUNCTION plan_rows(statement text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE 'EXPLAIN (FORMAT JSON) ' || statement INTO plan;
	RETURN jsonb_path_query_array(plan, 'strict $.**."Total Cost"')::text ||
		   jsonb_path_query_array(plan, 'strict $.**."Plan Rows"')::text;
END
$$;
CREATE FUNCTION steps(query text) RETURNS boolean LANGUAGE sql
RETURN plan_rows(format(query, 700000)) <> plan_rows(format(query, 700001));

\set rows 'SELECT r FROM pay WHERE lower(r) >= %s'
\set counted 'SELECT count(*) FROM pay WHERE lower(r) >= %s'
SELECT ok(steps(:'rows'), 'the owner''s estimate is measured');

GRANT SELECT (r) ON pay TO tide_stranger;
SET ROLE tide_stranger;
SELECT ok(steps(:'rows'), 'so is that of a role with a right on the parent''s column');
RESET ROLE;

CREATE INDEX pay_keyed ON pay USING :method (id, r);
DROP INDEX pay_r_idx;
SET ROLE tide_stranger;
SELECT ok(NOT steps(:'rows'), 'but not from an index that has another column too');
RESET ROLE;
DROP INDEX pay_keyed;
CREATE INDEX ON pay USING :method (r);

GRANT SELECT ON pay TO tide_stranger;
ALTER TABLE pay ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON pay USING (id > 0);
SET ROLE tide_stranger;
SELECT ok(NOT steps(query), 'nor behind row security: ' || query) FROM unnest(ARRAY[:'rows', :'counted']) AS query;
SELECT agrees('SELECT id FROM pay WHERE lower(r) >= 2990', 'index', 'where the index still answers');
RESET ROLE;
ALTER TABLE pay DISABLE ROW LEVEL SECURITY;

-- Only a leakproof condition passes a barrier.
CREATE TABLE stay AS SELECT id, lower(r) AS t0, upper(r) AS t1 FROM pay;
CREATE INDEX ON stay USING :method (t0, t1);
CREATE VIEW open_stay AS SELECT * FROM stay WHERE id > 0;
CREATE VIEW guarded_stay WITH (security_barrier) AS SELECT * FROM stay WHERE id > 0;
GRANT SELECT ON open_stay, guarded_stay TO tide_stranger;
VACUUM stay;
SET ROLE tide_stranger;
SELECT ok(steps('SELECT * FROM open_stay WHERE t0 >= %s'), 'a view is measured on its owner''s rights');
SELECT ok(NOT steps('SELECT * FROM guarded_stay WHERE t0 >= %s'), 'unless it is a barrier');
RESET ROLE;

-- The second role may read what the query names, but not the whole index.
DROP INDEX stay_t0_t1_idx;
CREATE INDEX ON stay USING :method (id, t0, t1);
GRANT SELECT (t0) ON stay TO tide_stranger;
PREPARE below AS SELECT t0 FROM stay WHERE t0 >= 700000;
PREPARE above AS SELECT t0 FROM stay WHERE t0 >= 700001;
SELECT isnt(plan_rows('EXECUTE below'), plan_rows('EXECUTE above'), 'the owner caches measured plans');
SET ROLE tide_stranger;
SELECT is(plan_rows('EXECUTE below'), plan_rows('EXECUTE above'), 'which another role does not get');
RESET ROLE;

-- The strict check

CREATE TABLE shift (id integer, secret integer, t0 integer, t1 integer);
CREATE INDEX ON shift USING :method (t0, t1) WITH (iet = strict);
INSERT INTO shift VALUES (1, 0, 0, 4711), (2, 0, 0, 9922);
GRANT UPDATE (t0), SELECT (id, t0) ON shift TO tide_stranger;
\set late 'UPDATE shift SET t0 = 1 WHERE id = 1'
SET ROLE tide_stranger;
SELECT ok(state = '23514' AND detail !~ '\d', 'the error shows no end to a role that may not read it')
FROM error_of(:'late');
RESET ROLE;
GRANT SELECT (t1) ON shift TO tide_stranger;
SET ROLE tide_stranger;
SELECT matches(detail, '4711.*9922', 'and both to one that may read the index''s columns') FROM error_of(:'late');
RESET ROLE;
ALTER TABLE shift ENABLE ROW LEVEL SECURITY;
CREATE POLICY everything ON shift USING (true);
SET ROLE tide_stranger;
SELECT ok(state = '23514' AND detail !~ '\d', 'but none under row security') FROM error_of(:'late');
RESET ROLE;

DROP OWNED BY tide_stranger;
DROP ROLE tide_stranger;
SELECT finish();
