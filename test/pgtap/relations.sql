-- Indexes on every kind of relation and column.
\ir lib/setup.sql

CREATE TABLE source AS SELECT id, CASE WHEN id % 50 > 0 THEN r END AS r FROM trips(1, 6000);
\set stab 'r @> trip_time(3000)'

-- Each index is built on half of the rows and grown by the rest.

CREATE TABLE expression (t0 timestamptz, t1 timestamptz);
CREATE TABLE partial (LIKE source);
CREATE UNLOGGED TABLE unlogged (LIKE source);
CREATE TEMPORARY TABLE temporary (LIKE source);
CREATE DOMAIN span AS tstzrange;
CREATE DOMAIN trip_span AS span CHECK (NOT isempty(VALUE));
CREATE DOMAIN entity AS bigint;
CREATE TABLE domain (id entity, r trip_span);
CREATE TABLE parent (LIKE source) PARTITION BY RANGE (id);
CREATE TABLE early PARTITION OF parent FOR VALUES FROM (1) TO (4000);
CREATE TABLE late PARTITION OF parent FOR VALUES FROM (4000) TO (7000) PARTITION BY HASH (id);
CREATE TABLE late_0 PARTITION OF late FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE late_1 PARTITION OF late FOR VALUES WITH (MODULUS 2, REMAINDER 1);
CREATE TABLE future PARTITION OF parent DEFAULT;

CREATE PROCEDURE load(first int, last int) LANGUAGE plpgsql AS $$
DECLARE
	name text;
BEGIN
	INSERT INTO expression SELECT lower(r), upper(r) FROM source WHERE id BETWEEN first AND last;
	FOREACH name IN ARRAY '{partial, unlogged, temporary, domain, parent}'::text[] LOOP
		EXECUTE format('INSERT INTO %I SELECT * FROM source WHERE id BETWEEN $1 AND $2', name) USING first, last;
	END LOOP;
END
$$;

CALL load(1, 3000);
CREATE INDEX ON expression USING :method (tstzrange(t0, t1, '[]'));
CREATE INDEX ON partial USING :method (r) WHERE id % 2 = 0;
CREATE INDEX ON unlogged USING :method (r);
CREATE INDEX ON temporary USING :method (r);
CREATE INDEX ON domain USING :method (r);
CREATE INDEX ON parent USING :method (r) WITH (node_capacity = 20);
CALL load(3001, 6000);
CREATE MATERIALIZED VIEW materialized AS TABLE source;
CREATE INDEX ON materialized USING :method (r);
REFRESH MATERIALIZED VIEW materialized;
VACUUM ANALYZE expression, partial, unlogged, temporary, domain, parent, materialized;

SELECT all_agree(format('FROM %I WHERE %s', name, :'stab'), name)
FROM unnest('{unlogged, temporary, domain, parent, materialized}'::text[]) AS name;

SELECT agrees(format($$SELECT %s FROM expression WHERE tstzrange(t0, t1, '[]') @> trip_time(3000)$$, target),
			  scan, format('expression (%s)', scan))
FROM (VALUES ('index', '*'), ('bitmap', '*'), ('count', 'count(*)')) AS s (scan, target);

SELECT all_agree('FROM partial WHERE id % 2 = 0 AND ' || :'stab', 'partial');
SELECT all_agree('FROM partial WHERE id % 2 = 0', 'partial, with no scan keys');
SELECT doesnt_match(plan_of(format('SELECT %s FROM partial WHERE %s', target, sql), scan), 'partial_r_idx|TideCount',
					format('a partial index does not answer for other rows: %s', sql))
FROM (VALUES ('count', 'count(*)', :'stab'), ('index', '*', 'upper(r) < trip_time(10)')) AS s (scan, target, sql);

SELECT agrees('SELECT * FROM domain WHERE ' || sql, 'index', 'domain: ' || sql, 'Index Cond')
FROM unnest(ARRAY[$$r #> interval '1 hour'$$, 'upper(r) < trip_time(100)']) AS sql;
CREATE INDEX domain_keyed_idx ON domain USING :method (id, r);
SELECT agrees('SELECT * FROM domain WHERE id = 3001 AND ' || :'stab', 'index', 'a domain as a key', 'domain_keyed_idx');

SELECT agrees('SELECT * FROM parent WHERE upper(r) BETWEEN trip_time(3900) AND trip_time(4100)', 'index',
			  'another spelling reaches each partition', 'tide_where');

-- A partition whose columns lie in another order.
CREATE TABLE attached (junk int, r tstzrange, id bigint);
ALTER TABLE attached DROP junk;
INSERT INTO attached SELECT r, -id FROM source WHERE id BETWEEN 2500 AND 3500;
ALTER TABLE parent ATTACH PARTITION attached FOR VALUES FROM (MINVALUE) TO (0);
UPDATE parent SET id = id + 2000 WHERE id BETWEEN 3000 AND 3200;
SELECT all_agree('FROM parent WHERE ' || :'stab', 'after ATTACH and rows that move');

-- Rows that were HOT-updated before the build.
CREATE TABLE hot (LIKE source) WITH (fillfactor = 40);
INSERT INTO hot TABLE source;
UPDATE hot SET r = tstzrange(lower(r), upper(r) + interval '1 min') WHERE id % 3 = 0;
CREATE INDEX ON hot USING :method (r);
UPDATE hot SET id = -id WHERE id % 5 = 0;
SELECT all_agree('FROM hot WHERE ' || :'stab', 'HOT chains');
VACUUM hot;
SELECT all_agree('FROM hot WHERE ' || :'stab', 'HOT chains, pruned');

TRUNCATE unlogged;
SELECT all_agree('FROM unlogged WHERE ' || :'stab', 'truncated');
INSERT INTO unlogged TABLE source;
ALTER TABLE unlogged SET LOGGED;
SELECT all_agree('FROM unlogged WHERE ' || :'stab', 'made logged');

-- A table made in this transaction is truncated in place, under any cached page numbers.
BEGIN;
CREATE TABLE fresh (LIKE source);
CREATE INDEX ON fresh USING :method (r) WITH (node_capacity = 5);
INSERT INTO fresh TABLE source;
TRUNCATE fresh;
INSERT INTO fresh SELECT * FROM source WHERE id BETWEEN 2900 AND 3100;
COMMIT;
SELECT all_agree('FROM fresh WHERE ' || :'stab', 'truncated in place');

SELECT verifies(c.oid, relname || ' verifies')
FROM pg_class c JOIN pg_am am ON am.oid = relam WHERE amname = method() AND relkind = 'i';

SELECT finish();
