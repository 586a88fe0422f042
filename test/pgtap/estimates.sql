-- Estimates that are measured are close, and those that are not mislead no plan.
\ir lib/setup.sql

-- The estimated and the actual rows of the first node that scans a table.
CREATE FUNCTION rows_of(query text, alias text, scan text, OUT planned numeric, OUT actual numeric)
LANGUAGE plpgsql AS $$
DECLARE
	node jsonb;
BEGIN
	CALL force(scan);
	EXECUTE 'EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || query INTO node;
	CALL force('free');
	node := jsonb_path_query_first(node, 'strict $.** ? (@.Alias == $a)', jsonb_build_object('a', alias));
	planned := node ->> 'Plan Rows';
	actual := node ->> 'Actual Rows';
END
$$;

CREATE FUNCTION is_close(query text, description text, scan text DEFAULT 'free') RETURNS text LANGUAGE sql AS $$
	SELECT ok(planned BETWEEN actual / 3 AND actual * 3, description) ||
		   CASE WHEN planned BETWEEN actual / 3 AND actual * 3 THEN ''
				ELSE E'\n' || diag(format('planned %s rows, found %s', planned, actual)) END
	FROM rows_of(query, 's', scan)
$$;

CREATE FUNCTION minute(n bigint) RETURNS timestamp LANGUAGE sql IMMUTABLE
	RETURN timestamp '2024-01-01' + n * interval '1 min';

-- One row a minute, each ten minutes long.
CREATE TABLE s AS
SELECT n AS id, n % 10 AS k, n % 1000 AS g, minute(n) AS t0, minute(n + 10) AS t1, tsrange(minute(n), minute(n + 10)) AS r
FROM generate_series(1, 30000) AS n;
CREATE INDEX s_keyed ON s USING :method (k, r);
VACUUM ANALYZE s;

-- Constants and parameters

SELECT is_close('SELECT * FROM s WHERE ' || sql, 'with a key in the index: ' || sql)
FROM unnest(ARRAY['lower(r) >= minute(29900)', 'k = 3 AND upper(r) < minute(1000)',
				  'k = 3 AND r && tsrange(minute(5000), minute(20000))']) AS sql;

SET plan_cache_mode = force_generic_plan;
PREPARE keyed (int, tsrange) AS SELECT * FROM s WHERE k = $1 AND r && $2;
SELECT planned AS guessed FROM rows_of('EXECUTE keyed(3, NULL)', 's', 'free') \gset
DROP INDEX s_keyed;
SELECT is(:guessed::numeric, planned, 'a range of unknown length keeps the server''s estimate')
FROM rows_of('EXECUTE keyed(3, NULL)', 's', 'free');
RESET plan_cache_mode;

CREATE INDEX s_range ON s USING :method (r);
CREATE INDEX s_columns ON s USING :method (tsrange(t0, t1));
CREATE TABLE b AS
SELECT n AS g, minute(1000 * n) AS early, minute(25000 + n) AS late,
	   tsrange(minute(1000 * n), minute(1000 * n + 30)) AS narrow, tsrange(minute(n), minute(22000)) AS wide
FROM generate_series(1, 20) AS n;
VACUUM ANALYZE s, b;

SELECT is_close('SELECT * FROM s WHERE ' || sql, 'a derived constant: ' || sql)
FROM unnest(ARRAY['upper(r) < minute(300)', 'lower(r) > minute(2000)', 't0 <= minute(15000) AND t1 > minute(15000)',
				  'upper(r) < minute(100) OR lower(r) > minute(29900)']) AS sql;

-- Windows from another table

SELECT is_close('SELECT id FROM b JOIN s ON ' || sql, 'a window of known length: ' || sql, 'index')
FROM unnest(ARRAY['r && narrow', 'r @> early', 't0 <= early AND t1 > early',
				  $$t0 < early + interval '1 day' AND t1 > early$$]) AS sql;
SELECT agrees('SELECT id FROM b JOIN s ON r && narrow', 'free', 'narrow windows use the index', 's_range');
SELECT matches(plan_of('SELECT sum(id) FROM b JOIN s ON s.g = b.g AND ' || sql), 'Hash Join',
			   'an equality is preferred to ' || sql)
FROM unnest(ARRAY['r && wide', 't0 < late AND t1 < late', 't0 > early AND t1 > early',
				  'lower(r) < late AND upper(r) < late']) AS sql;

-- = ANY

\set listed 'r = ANY (ARRAY[tsrange(minute(50), minute(60)), tsrange(minute(9000), minute(9010))])'
SELECT agrees('SELECT id FROM s WHERE ' || :'listed', 'free', 'a short list of ranges uses the index', 's_range');
SELECT matches(plan_of('SELECT sum(id) FROM b JOIN s ON s.g = b.g AND r && ANY (ARRAY[wide, narrow])'), 'Hash Join',
			   'an equality is preferred to a list with a wide window');
SELECT matches(plan_of($$SELECT id FROM s WHERE r && ANY (ARRAY[tsrange(minute(1), minute(25000)),
															  tsrange(minute(5000), minute(30000))])$$),
			   '^Seq Scan', 'a list that covers the table does not use the index');

-- Long ORs

CREATE FUNCTION arms(n int) RETURNS text LANGUAGE sql
RETURN (SELECT 'SELECT id FROM s WHERE ' || string_agg(format('lower(r) = %L', minute(7 * i)), ' OR ')
		FROM generate_series(1, n) AS i);
SELECT agrees(arms(128), 'index', 'an OR of 128 arms is derived', 'tide_either');
SELECT ok(plan_of(arms(129), 'index') !~ 'tide_either', 'a longer one is left alone');

-- A probe that lacks the first key reads the whole index.

CREATE TABLE signup AS SELECT md5('c' || n) AS club, minute(n % 36 * 43200) AS t FROM generate_series(1, 10000) AS n;
CREATE TABLE term AS SELECT club, tsrange(t, t + '1 year') AS r FROM signup;
CREATE TABLE seat AS SELECT md5('p' || club) AS person, club, r FROM term;
CREATE INDEX seat_idx ON seat USING :method (person, club, r);
ANALYZE signup, term, seat;
SELECT doesnt_match(plan_of($$SELECT count(person) FROM signup u JOIN term m ON m.club = u.club AND u.t <@ m.r
							  JOIN seat s ON s.club = m.club AND s.r && m.r$$),
					'seat_idx', 'a join does not probe by the second key');
SELECT agrees($$SELECT * FROM seat WHERE person = md5('p' || md5('c7')) AND club = md5('c7')$$, 'free',
			  'both keys use the index', 'seat_idx');

-- Rows of no length are all fetched, so a btree does better.

CREATE TABLE ping AS
SELECT minute(n) AS t0, minute(n + n % 10) AS t1, repeat('x', 40) AS pad FROM generate_series(1, 60000) AS n;
CREATE INDEX ping_btree ON ping (t1, t0);
CREATE INDEX ping_idx ON ping USING :method (tsrange(t0, t1));
VACUUM ANALYZE ping;
SELECT agrees('SELECT * FROM ping WHERE t0 <= minute(44060) AND t1 >= minute(44000)', 'free',
			  'a btree wins where empty ranges may match', 'ping_btree');
SELECT agrees('SELECT * FROM ping WHERE t0 <= minute(44000) AND t1 > minute(44000)', 'free',
			  'and loses where they cannot', 'ping_idx');

-- A count prunes partitions at run time.

CREATE TABLE p (r tsrange) PARTITION BY RANGE (upper(r));
SELECT format('CREATE TABLE p%s PARTITION OF p FOR VALUES FROM (%L) TO (%L)', n, minute(1000 * n), minute(1000 * n + 1000))
FROM generate_series(0, 30) AS n \gexec
INSERT INTO p SELECT r FROM s;
CREATE INDEX ON p USING :method (r);
VACUUM ANALYZE p;
\set hourly 'SELECT (SELECT count(*) FROM p WHERE upper(r) >= early AND upper(r) < early + ''1 hour'') FROM b'
SELECT agrees(:'hourly', 'count', 'counts of partitions with parameters');
SELECT cmp_ok(pages_of(:'hourly', 'count'), '<', 20 * 15::numeric, 'read only the partitions that can match');

-- Forming tuples costs more than reading them from a narrow table.

CREATE TABLE narrow AS SELECT int4range(n, n + 10) AS r FROM generate_series(1, 30000) AS n;
CREATE INDEX ON narrow USING :method (r);
VACUUM ANALYZE narrow;
SELECT matches(plan_of('SELECT r FROM narrow'), '^Seq Scan', 'a whole narrow table is not read through the index');
SELECT agrees($$SELECT r FROM narrow WHERE r && '[100,400)'$$, 'free', 'a small part of it is', 'Index Only Scan');

SELECT finish();
