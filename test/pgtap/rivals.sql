-- A plan that another index makes safe is not given up for a guess, and is given up for GiST's.
\ir lib/setup.sql
CREATE EXTENSION btree_gist;

CREATE FUNCTION minute(n bigint) RETURNS timestamp LANGUAGE sql IMMUTABLE
	RETURN timestamp '2024-01-01' + n * interval '1 min';

-- Short stays in the middle of history, long ones at its end.
CREATE TABLE guest AS SELECT n AS id, n % 100 AS firm FROM generate_series(0, 499) AS n;
CREATE TABLE stay AS
SELECT n AS id, n * 7919 % 500 AS guest, n % 2 AS wing, minute(n) AS t0,
	   minute(n + CASE WHEN n <= 22000 THEN 1 ELSE 5000 END) AS t1, repeat('x', 60) AS note
FROM generate_series(1, 30000) AS n;
ALTER TABLE guest ADD PRIMARY KEY (id);
ALTER TABLE stay ADD PRIMARY KEY (id), ADD FOREIGN KEY (guest) REFERENCES guest;
CREATE INDEX ON guest (firm);
CREATE INDEX stay_guest ON stay (guest);
CREATE INDEX stay_wing ON stay (wing);
CREATE INDEX stay_time ON stay USING :method (tsrange(t0, t1));
CREATE TABLE event AS SELECT id AS stay, t0 AS ts FROM stay WHERE id > 29900;
CREATE TABLE moment AS SELECT minute(200 * n) AS ts FROM generate_series(1, 100) AS n;
VACUUM ANALYZE;

CREATE FUNCTION planning_reads(query text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
	before bigint := pg_stat_get_xact_blocks_fetched('stay_time'::regclass);
BEGIN
	PERFORM plan_of(query);
	RETURN pg_stat_get_xact_blocks_fetched('stay_time'::regclass) - before;
END
$$;

SELECT cmp_ok(planning_reads('SELECT * FROM stay WHERE t1 > minute(29000)'), '>', 0::bigint, 'planning measures');
SELECT is(planning_reads('SELECT * FROM stay WHERE ' || sql), 0::bigint, 'but not with ' || sql)
FROM unnest(ARRAY['id = 7 AND t1 > minute(5)', 'id = 7 AND tsrange(t0, t1) @> minute(5) ORDER BY t0',
				  'id IN (7, 8, 9) AND t0 < minute(9)',
				  '(id = 7 AND tsrange(t0, t1) @> minute(7)) OR (id = 9 AND tsrange(t0, t1) @> minute(9))']) AS sql;
SELECT cmp_ok(planning_reads('SELECT * FROM stay WHERE ' ||
							 string_agg(format('tsrange(t0, t1) @> minute(%s)', 20 * n), ' OR ')),
			  '<', 200::bigint, 'nor for each arm of a long OR')
FROM generate_series(1, 1000) AS n;

-- Windows that are not constants

SELECT doesnt_match(plan_of(query), 'stay_time', 'a key is preferred: ' || query)
FROM unnest(ARRAY[
	'SELECT note FROM event JOIN stay ON id = stay AND tsrange(t0, t1) @> ts',
	$$SELECT note FROM event JOIN stay ON id = stay AND t0 BETWEEN ts - interval '1 min' AND ts$$,
	'SELECT (SELECT max(note) FROM stay WHERE guest = stay % 500 AND tsrange(t0, t1) @> ts) FROM event']) AS query;

SET plan_cache_mode = force_generic_plan;
PREPARE of_firm (int, timestamp, timestamp) AS
SELECT note FROM stay JOIN guest ON guest.id = guest WHERE firm = $1 AND t0 >= $2 AND t0 < $3;
PREPARE still_in (int) AS SELECT note FROM stay WHERE guest = $1 AND t1 IS NULL;
PREPARE of_wing (int, timestamp) AS SELECT note FROM stay WHERE wing = $1 AND tsrange(t0, t1) @> $2;
SELECT doesnt_match(plan_of('EXECUTE of_firm(7, minute(0), minute(25000))'), 'stay_time',
					'a generic plan goes by a joined table''s filter');
SELECT doesnt_match(plan_of('EXECUTE still_in(7)'), 'stay_time', 'and trusts no constant that may fill up');
SELECT matches(plan_of('EXECUTE of_wing(1, minute(7))'), 'stay_time', 'an index that leaves half is no rival');
RESET plan_cache_mode;

SELECT agrees('SELECT note FROM stay WHERE guest = 7 AND tsrange(t0, t1) @> minute(153)', 'free',
			  'a constant window may beat a rival', 'stay_time');
SELECT agrees('SELECT firm FROM moment JOIN stay ON tsrange(t0, t1) @> ts JOIN guest ON guest.id = guest', 'free',
			  'a join that only looks up a column is no rival', 'stay_time');
SET geqo_threshold = 2;
SELECT agrees('SELECT firm FROM moment JOIN stay ON t0 <= ts AND t1 > ts JOIN guest ON guest.id = guest', 'free',
			  'also for the genetic optimiser', 'stay_time');
RESET geqo_threshold;

-- A key of two columns, whichever of them the query or the other table names first
CREATE TABLE bed AS SELECT wing, id, id::text AS label, id * 7919 % 30000 AS bay, tsrange(t0, t1 - interval '30 s') AS r, note
FROM stay;
ALTER TABLE bed ADD PRIMARY KEY (wing, id), ADD UNIQUE (label);
CREATE INDEX ON bed USING brin (bay);
CREATE INDEX bed_time ON bed USING :method (r);
CREATE TABLE round AS SELECT wing, id, lower(r) AS ts FROM bed WHERE id > 29950;
VACUUM ANALYZE bed, round;
SELECT doesnt_match(plan_of(format('SELECT note FROM round JOIN bed USING (%s) WHERE r @> ts', columns)),
					'bed_time', 'a key is preferred in a join on ' || columns)
FROM unnest(ARRAY['wing, id', 'id, wing']) AS columns;

-- Equalities that leave few rows, but for which no index finds them at once
SELECT matches(plan_of('SELECT note FROM bed WHERE lower(r) <= minute(99) AND upper(r) > minute(99) AND ' || sql), 'bed_time',
			   'no rival serves ' || left(sql, 40))
FROM unnest(ARRAY['bay = 7', $$label = '7' COLLATE "POSIX"$$, 'label = random()::text', 'label = ANY (ARRAY[note])',
				  format('label = ANY (%L)', ARRAY(SELECT generate_series(1, 20000)))]) AS sql;

-- Ordered scans

\set latest 'SELECT stay.id FROM stay JOIN guest ON guest.id = guest %s ORDER BY t0 DESC LIMIT 20'
SELECT doesnt_match(plan_of(format(:'latest', 'WHERE firm = 7')), 'tide_order', 'one firm''s latest are found by key');
SELECT doesnt_match(plan_of('SELECT id FROM stay WHERE guest = 7 ORDER BY t0 DESC LIMIT 2'), 'tide_order',
					'and so are one guest''s');
SELECT agrees(query, 'free', description, 'tide_order')
FROM (VALUES (format(:'latest', ''), 'everyone''s come in order'),
			 ('SELECT id FROM stay WHERE id % 2 = 0 ORDER BY t0 DESC LIMIT 20', 'and so under a filter with no index'))
	AS t (query, description)
WHERE method() = 'tide';

CREATE TABLE term AS SELECT int4range(n / 20000 * 365, n / 20000 * 365 + 365 + n / 20000) AS r
FROM generate_series(0, 59999) AS n;
CREATE INDEX ON term USING :method (r);
VACUUM ANALYZE term;
SELECT cmp_ok(pages_of('SELECT r FROM term ORDER BY r ' || way || ' LIMIT 1', 'only'), '<', 8::numeric,
			  'the first of many equal ranges comes without the others: ' || way)
FROM unnest('{ASC, DESC}'::text[]) AS way WHERE method() = 'tide';

-- A probe for one match

CREATE TABLE keyed AS SELECT guest, t0, t1 FROM stay;
CREATE INDEX keyed_idx ON keyed USING :method (guest, t0, t1);
CREATE TABLE void AS SELECT n AS guest, 'empty'::tsrange AS r FROM generate_series(1, 300) AS n;
VACUUM ANALYZE keyed, void;
\set unmatched 'SELECT guest FROM void WHERE NOT EXISTS (SELECT FROM keyed WHERE tsrange(t0, t1) @> void.r %s)'
SELECT doesnt_match(plan_of(format(:'unmatched', '')), 'keyed_idx', 'EXISTS does not search a whole index');

CREATE INDEX stay_end ON stay (t1);
SELECT matches(plan_of($$SELECT stay FROM event WHERE stay > 29988 AND
						 NOT EXISTS (SELECT FROM stay WHERE t1 < t0 + interval '1 day' AND t1 > ts)$$),
			   'stay_end', 'nor does it crowd out a btree that has its first row sooner');

-- A trial finds this window in every row, but the first day's is in few.
CREATE TABLE version AS SELECT n AS id, tsrange(minute(n), '9999-12-31') AS r FROM generate_series(1, 10000) AS n;
ALTER TABLE version ADD PRIMARY KEY (id);
CREATE INDEX ON version USING gist (r);
CREATE INDEX version_time ON version USING :method (r);
VACUUM ANALYZE version;
SELECT doesnt_match(plan_of('SELECT id FROM version WHERE r @> (SELECT minute(3)) ORDER BY id DESC LIMIT 100'),
					'version_pkey', 'a trial window does not make a LIMIT look close');

-- Beside GiST

CREATE TABLE posting AS
SELECT n % 50 AS asset, int4range(n / 50 * 10, n / 50 * 10 + 10) AS during, n AS site FROM generate_series(1, 10000) AS n;
ALTER TABLE posting ADD CONSTRAINT posting_gist EXCLUDE USING gist (asset WITH =, during WITH &&);
CREATE TABLE ask AS SELECT n % 50 AS asset, n * 7 % 2000 AS day FROM generate_series(1, 1000) AS n;
CREATE INDEX posting_idx ON posting USING :method (asset, during);
VACUUM ANALYZE posting, ask;
SELECT agrees(query, scan, format('GiST gives way in a %s scan: %s', scan, query), 'posting_idx') || E'\n' ||
	   doesnt_match(plan_of(query, scan), 'posting_gist', 'wholly')
FROM unnest(ARRAY['SELECT site FROM ask JOIN posting p ON p.asset = ask.asset AND during @> day',
				  'SELECT site FROM posting WHERE (asset = 3 AND 15 <@ during) OR (asset = 4 AND during @> 990)']) AS query,
	 unnest('{free, bitmap}'::text[]) AS scan
WHERE method() = 'tide';
SELECT agrees('SELECT site FROM ask JOIN posting ON during @> day', 'free', 'but not where our first key is missing',
			  'posting_gist');

SELECT finish();
