-- Bytes a row, on generated data.
\ir lib/setup.sql

CREATE UNLOGGED TABLE source AS SELECT * FROM trips(1, 150000);

-- Grows an index by the rows of a query, and returns its bytes a row.
CREATE FUNCTION grown_size(name text, query text, columns text DEFAULT 'r') RETURNS float8 LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('CREATE UNLOGGED TABLE %1$I AS %2$s WITH NO DATA;
					CREATE INDEX %3$I ON %1$I USING %4$s (%5$s);
					INSERT INTO %1$I %2$s', name, query, name || '_idx', method(), columns);
	PERFORM tide_verify((name || '_idx')::regclass);
	RETURN pg_relation_size(name || '_idx') / 150000.0;
END
$$;

CREATE VIEW seconds AS
SELECT id, tstzrange(date_trunc('second', lower(r)), date_trunc('second', upper(r))) AS r FROM source;

-- The bounds for ceb allow for the last leaf of each of its many bottom trees.
SELECT cmp_ok(grown_size(name, query), '<=', CASE WHEN :'is_tide' THEN tide ELSE ceb END::float8, description)
FROM (VALUES
	('micro', 'TABLE source', 11, 22, 'microsecond clocks in end order'),
	('whole', 'TABLE seconds', 6, 12, 'whole seconds in end order'),
	('jitter', 'SELECT * FROM seconds ORDER BY id + dice(200)', 7, 14, 'slight disorder'),
	('by_start', 'SELECT * FROM seconds ORDER BY lower(r)', 10, 14, 'in start order'),
	('outlier', $$SELECT id, CASE id WHEN 9 THEN tstzrange('2041-01-01', '2041-01-01 00:10') ELSE r END AS r FROM seconds$$,
	 6, 12, 'behind a far-future row')) AS s (name, query, tide, ceb, description);

SELECT pg_relation_size('micro_idx') AS grown_bytes \gset
SET maintenance_work_mem = '1MB';
REINDEX INDEX micro_idx;
SELECT verifies('micro_idx', 'a build whose sort spills to disk');
SELECT cmp_ok(pg_relation_size('micro_idx')::numeric, '<=', :grown_bytes * 1.05, 'is no larger than the grown index');

SELECT finish();
