-- Every estimator, on tables whose statistics are odd or missing.
\ir lib/setup.sql
SET jit = off;
CREATE EXTENSION file_fdw;
CREATE SERVER files FOREIGN DATA WRAPPER file_fdw;

-- The bounds of each table's ranges, in days; a NULL pair is a NULL range.
CREATE TABLE shapes (name text, bounds text, analysed boolean DEFAULT true);
INSERT INTO shapes VALUES
	('no_rows', 'SELECT 1, 2 WHERE false'),
	('one_row', 'VALUES (1, 3)'),
	('two_rows', 'VALUES (1, 3), (2, 9)'),
	('all_null', 'SELECT NULL::int, NULL::int FROM generate_series(1, 30)'),
	('all_empty', 'SELECT n, n FROM generate_series(1, 30) AS n'),
	('one_not_empty', 'SELECT n, greatest(n, 2) FROM generate_series(1, 30) AS n'),
	('all_open', 'SELECT n, NULL::int FROM generate_series(1, 30) AS n'),
	('all_startless', 'SELECT NULL::int, n FROM generate_series(1, 30) AS n');
INSERT INTO shapes VALUES ('unanalysed', 'SELECT n, 2 * n FROM generate_series(1, 30) AS n', false);

-- Each shape is a partition of one table, with a continuous and a discrete column.
CREATE TABLE parted (shape text, ts tsrange, i int4range) PARTITION BY LIST (shape);
SELECT format('CREATE TABLE %1$I PARTITION OF parted FOR VALUES IN (%1$L)', name),
	   format($$INSERT INTO parted SELECT %L,
				CASE WHEN coalesce(a, b) IS NOT NULL THEN tsrange(date '2024-01-01' + a, date '2024-01-01' + b) END,
				CASE WHEN coalesce(a, b) IS NOT NULL THEN int4range(a, b) END
				FROM (%s) AS bounds (a, b)$$, name, bounds)
FROM shapes \gexec
SELECT format('ANALYZE %I', name) FROM shapes WHERE analysed \gexec

SELECT current_setting('data_directory') || '/one_row.txt' AS file \gset
COPY one_row TO :'file';
CREATE FOREIGN TABLE far (shape text, ts tsrange, i int4range) SERVER files OPTIONS (filename :'file');
CREATE FOREIGN TABLE far_unanalysed (shape text, ts tsrange, i int4range) SERVER files OPTIONS (filename :'file');
ANALYZE far;

CREATE TABLE arguments AS
SELECT interval '2 days' AS ts_length, 2::int8 AS i_length, timestamp '2024-01-03' AS ts_value, 2 AS i_value,
	   tsrange('2024-01-02', '2024-01-05') AS ts_range, int4range(1, 4) AS i_range;
ANALYZE arguments;

-- Each condition with a constant, and with a column of another table.
CREATE TABLE conditions AS
WITH forms (form, argument) AS (
	SELECT format(form, operator), 'length'
	FROM unnest('{<, <=, =, >=, >}'::text[]) AS operator, unnest(ARRAY['%%1$s #%s %%2$s', '%%2$s #%s %%1$s']) AS form
	UNION ALL
	SELECT '%1$s ' || operator || ' %2$s', 'range' FROM unnest('{<<, &<, &&, &>, >>, -|-, @>, <@, =}'::text[]) AS operator
	UNION ALL
	VALUES ('%1$s @> %2$s', 'value'), ('lower(%1$s) < %2$s', 'value'), ('upper(%1$s) >= %2$s', 'value'),
		   ('lower(%1$s) = %2$s OR upper_inf(%1$s)', 'value'), ('upper(%1$s) - lower(%1$s) > %2$s', 'length'),
		   ('%2$s &< %1$s', 'range'), ('isempty(%1$s)', 'range'), ('upper(%1$s) IS NULL', 'range'))
SELECT format(form, 't.' || col, spelling) AS condition
FROM forms, unnest('{ts, i}'::text[]) AS col, format('%s_%s', col, argument) AS name,
	 LATERAL (SELECT format('%L::%s', to_jsonb(a) ->> name, atttypid::regtype)
			  FROM arguments AS a, pg_attribute WHERE attrelid = 'arguments'::regclass AND attname = name
			  UNION ALL SELECT 'a.' || name) AS s (spelling);

-- Returns the queries that fail, or whose rows depend on the plan.
CREATE FUNCTION failures(relation text, indexed boolean) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
	query text;
	used boolean := false;
BEGIN
	FOR query IN
		SELECT format('SELECT t.* FROM %I AS t, arguments AS a WHERE %s', relation, condition) FROM conditions
		UNION ALL
		SELECT format('SELECT 1 FROM arguments AS a WHERE EXISTS (SELECT FROM %I AS t WHERE %s)', relation, condition)
		FROM conditions WHERE condition ~ '#.*a\.|a\..*#'
	LOOP
		BEGIN
			IF NOT indexed THEN
				EXECUTE query;
			ELSIF digest_of(query, 'index') <> digest_of(query, 'seq') THEN
				RETURN NEXT query;
			END IF;
			used := used OR (indexed AND plan_of(query, 'index') ~ 'Index Cond');
		EXCEPTION WHEN OTHERS THEN
			RETURN NEXT format('%s: %s', query, SQLERRM);
		END;
	END LOOP;
	IF indexed AND NOT used THEN
		RETURN NEXT 'no query used an index';
	END IF;
END
$$;

SELECT is(ARRAY(SELECT failures(name, false)), '{}', name || ', without an index')
FROM (SELECT name FROM shapes UNION ALL VALUES ('parted'), ('far'), ('far_unanalysed')) AS relations;

CREATE INDEX ON parted USING :method (ts);
CREATE INDEX ON parted USING :method (i);
SELECT is(ARRAY(SELECT failures(name, true)), '{}', name || ', with an index')
FROM (SELECT name FROM shapes UNION ALL VALUES ('parted')) AS relations;

ANALYZE parted;
SELECT is(ARRAY(SELECT failures('parted', true)), '{}', 'parted, with statistics of its own');

SELECT is(measured(format('SELECT * FROM %I WHERE i #> 1', name), 'Plan Rows'), 1::numeric,
		  name || ': what has no duration is not expected to match')
FROM unnest('{all_null, all_empty, one_not_empty, all_open}'::text[]) AS name;

SELECT finish();
