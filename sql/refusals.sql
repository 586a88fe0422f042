-- At DEBUG1, one line says why a query's aggregates do not come from an index.
CREATE TABLE jobs (id integer PRIMARY KEY, during int4range, client integer, units integer, note text);
INSERT INTO jobs SELECT n, int4range(n, n + 5), n % 10, n % 7, 'none' FROM generate_series(1, 5000) AS n;
CREATE INDEX jobs_idx ON jobs USING tide (during) INCLUDE (id, client, units);
VACUUM ANALYZE jobs;
SET client_min_messages = debug1;

-- This one does.
SELECT sum(units) FROM jobs WHERE client = 3;

SELECT max(note) FROM jobs;
SELECT sum(units) FROM jobs WHERE note = 'some';
SELECT round(stddev(units)) FROM jobs;
SELECT sum(DISTINCT units) FROM jobs;
SELECT sum(units + floor(random())) FROM jobs;
SELECT sum((SELECT units + 1)) FROM jobs;
SELECT count(*) FROM jobs WHERE client = 3 GROUP BY ROLLUP (client);
SELECT sum(units) FROM jobs WHERE id = 3;

RESET client_min_messages;
DROP TABLE jobs;
