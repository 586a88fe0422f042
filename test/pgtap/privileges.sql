-- Who may inspect an index, and what the count and the rewrites let a user see.
\ir lib/setup.sql

DROP ROLE IF EXISTS regress_tide_owner, regress_tide_reader, regress_tide_monitor, regress_tide_stranger;
CREATE ROLE regress_tide_owner;
CREATE ROLE regress_tide_reader;
CREATE ROLE regress_tide_monitor IN ROLE pg_stat_scan_tables;
CREATE ROLE regress_tide_stranger;

CREATE TABLE t AS SELECT * FROM trips(1, 5000);
CREATE INDEX t_idx ON t USING :method (r);
CREATE INDEX t_ceb_idx ON t USING ceb (r) WHERE id < 0;
VACUUM ANALYZE t;
ALTER TABLE t OWNER TO regress_tide_owner;
GRANT SELECT ON t TO regress_tide_reader;

-- "ok", or the SQLSTATE that a role gets.
CREATE FUNCTION outcome(role text, statement text) RETURNS text LANGUAGE sql
	RETURN coalesce((error_of(format('SET LOCAL ROLE regress_tide_%s; %s; RESET ROLE', role, statement))).state, 'ok');

CREATE TABLE calls (sql text, allowed text[]);
INSERT INTO calls VALUES
	($$SELECT tide_stats('t_idx')$$, '{owner, reader, monitor}'),
	($$SELECT tide_trees('t_idx')$$, '{owner, reader, monitor}'),
	($$SELECT tide_nodes('t_idx')$$, '{owner, reader, monitor}'),
	($$SELECT tide_verify('t_idx')$$, '{owner}'),
	($$SELECT tide_verify('t_idx', false)$$, '{owner}'),
	($$SELECT tide_compact('t_ceb_idx')$$, '{owner}');

SELECT is(outcome(role, sql), CASE WHEN role = ANY (allowed) THEN 'ok' ELSE '42501' END, format('%s: %s', role, sql))
FROM calls, unnest('{owner, reader, monitor, stranger}'::text[]) AS role;

\set counting 'SELECT count(*) FROM t WHERE r && tstzrange(trip_time(100), trip_time(4000))'
SELECT matches(plan_of(:'counting', 'count'), 'TideCount', 'the count under test is a TideCount');
SELECT is(outcome('reader', :'counting'), 'ok', 'a reader may count');
SELECT is(outcome('stranger', :'counting'), '42501', 'a stranger may not');
GRANT SELECT (id) ON t TO regress_tide_stranger;
SELECT is(outcome('stranger', :'counting'), '42501', 'nor with a privilege on another column');
SELECT is(outcome('stranger', $$SELECT tide_nodes('t_idx')$$), '42501', 'which does not open the nodes either');
GRANT SELECT (r) ON t TO regress_tide_stranger;
SELECT is(outcome('stranger', :'counting'), 'ok', 'a privilege on the range column is enough to count');

-- Row security

SELECT (:counting) AS all_rows, (:counting AND id % 3 = 0) AS own_rows \gset
ALTER TABLE t ENABLE ROW LEVEL SECURITY;
CREATE POLICY thirds ON t USING (id % 3 = 0);

SELECT is(outcome('reader', sql), '42501', 'under row security: ' || sql) FROM calls WHERE 'reader' = ANY (allowed);
SELECT is(outcome('owner', $$SELECT tide_nodes('t_idx')$$), 'ok', 'the owner is not under it');

PREPARE counting AS SELECT is((:counting), $1, $2::text);
EXECUTE counting(:all_rows, 'a superuser counts every row');
SET ROLE regress_tide_reader;
EXECUTE counting(:own_rows, 'the same statement counts only a reader''s rows');
SELECT doesnt_match(plan_of(:'counting', 'count'), 'TideCount', 'TideCount steps aside for a policy');
SELECT is(digest_of('SELECT id FROM t WHERE upper(r) < trip_time(300)', 'index'),
		  digest_of('SELECT id FROM t WHERE id < 300 AND id % 3 = 0', 'seq'), 'another spelling shows no hidden row');
RESET ROLE;

-- A view runs with its owner's privileges, and its barrier holds.

ALTER TABLE t DISABLE ROW LEVEL SECURITY;
CREATE VIEW thirds WITH (security_barrier) AS SELECT r FROM t WHERE id % 3 = 0;
GRANT SELECT ON thirds TO regress_tide_monitor;
SET ROLE regress_tide_monitor;
SELECT is(count(*), :own_rows::bigint, 'a count through a view keeps the view''s condition')
FROM thirds WHERE r && tstzrange(trip_time(100), trip_time(4000));
RESET ROLE;

-- An index expression is evaluated as the table's owner, whoever verifies it.

CREATE FUNCTION as_owner(r tstzrange) RETURNS tstzrange LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
	ASSERT current_user = 'regress_tide_owner';
	RETURN r;
END
$$;
CREATE INDEX t_expression_idx ON t USING :method (as_owner(r));
SELECT verifies('t_expression_idx', 'tide_verify runs index expressions as the owner');

DROP OWNED BY regress_tide_owner, regress_tide_reader, regress_tide_monitor, regress_tide_stranger CASCADE;
DROP ROLE regress_tide_owner, regress_tide_reader, regress_tide_monitor, regress_tide_stranger;
SELECT finish();
