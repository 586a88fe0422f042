-- Makes the twin tables and draws the queries.  See harm.sql in this directory.

CREATE TABLE harm.tables (name text PRIMARY KEY, layout text, vacuumed boolean, btrees boolean);

-- A prepared query has "arguments", and is first planned five times for "primers".
CREATE TABLE harm.queries (
	id integer PRIMARY KEY GENERATED ALWAYS AS IDENTITY,
	tab text, shape text, source text, condition text, width text, settings jsonb,
	blind boolean, ordered boolean, compared text, sql text, primers text, arguments text
);

-- VACUUM cannot run in a procedure, so the caller of harm.build() runs these.
CREATE VIEW harm.vacuums AS
SELECT format('VACUUM harm_%s.%I', twin, name) AS statement
FROM harm.tables, unnest(ARRAY['bare', 'tide', 'gist', 'btree']) AS twin
WHERE vacuumed;

-- Replaces each {key} in a template.  The values may have placeholders too.
CREATE FUNCTION harm.filled(template text, words jsonb) RETURNS text LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
	word text;
BEGIN
	LOOP
		word := substring(template FROM '\{([a-z ]+)\}');
		EXIT WHEN word IS NULL;
		IF words ->> word IS NULL THEN
			RAISE 'nothing to put for {%} in "%"', word, template;
		END IF;
		template := replace(template, '{' || word || '}', words ->> word);
	END LOOP;
	RETURN template;
END
$$;

-- History is 30 days long; this is the time at which a share of it has passed.
CREATE FUNCTION harm.moment(share float8) RETURNS timestamptz LANGUAGE sql IMMUTABLE
	RETURN to_timestamp(1711000000 + round(share * 30 * 86400));

CREATE FUNCTION harm.any_window(share float8) RETURNS tstzrange LANGUAGE plpgsql AS $$
DECLARE
	start float8 := random() * (1 - share);
BEGIN
	RETURN tstzrange(harm.moment(start), harm.moment(start + share), '[]');
END
$$;

CREATE FUNCTION harm.any_key() RETURNS integer LANGUAGE sql RETURN floor(random() * 200);

-- Rows in end order, mostly minutes long and one in a hundred hours long.  The
-- ragged column also has NULL, empty and open ranges, and the columns t0 and t1
-- NULLs, instants and reversed rows.
CREATE PROCEDURE harm.build_history(size integer) LANGUAGE plpgsql AS $$
BEGIN
	CREATE TABLE harm.history AS
	SELECT id, k, kind, live, r,
		   CASE WHEN lot < 0.03 THEN NULL WHEN lot < 0.08 THEN 'empty'
				WHEN lot < 0.13 THEN tstzrange(lower(r), NULL) ELSE r END AS ragged,
		   CASE WHEN lot < 0.02 THEN NULL WHEN lot BETWEEN 0.03 AND 0.08 OR lot > 0.98 THEN upper(r)
				ELSE lower(r) END AS t0,
		   CASE WHEN lot < 0.01 OR lot BETWEEN 0.08 AND 0.13 THEN NULL WHEN lot > 0.98 THEN lower(r)
				ELSE upper(r) END AS t1
	FROM (SELECT id, harm.any_key() AS k, floor(random() * 4)::integer AS kind, random() < 0.5 AS live,
				 random() AS lot,
				 tstzrange(t - ceil(1 - ln(1 - random()) * CASE WHEN random() < 0.01 THEN 30000 ELSE 900 END)
							   * interval '1 s', t) AS r
		  FROM generate_series(1, size) AS id, harm.moment(id::float8 / size) AS t) AS drawn;
END
$$;

-- The tables of windows, which the twins share: harm.<width>_<rows>.
CREATE PROCEDURE harm.build_windows() LANGUAGE plpgsql AS $$
DECLARE
	p record;
BEGIN
	FOR p IN SELECT format('harm.%I', name || '_' || size) AS name, share, size
			 FROM harm.widths, unnest(ARRAY[2, 12, 600]) AS size ORDER BY share, size LOOP
		EXECUTE format('CREATE TABLE %s AS
						SELECT id, harm.any_key() AS k, w, lower(w) AS a, upper(w) AS b,
							   ARRAY[w, harm.any_window($1)] AS ws
						FROM (SELECT id, harm.any_window($1) AS w FROM generate_series(1, $2) AS id) AS drawn',
					   p.name) USING p.share, p.size;
		EXECUTE 'ANALYZE ' || p.name;
	END LOOP;
END
$$;

-- One twin of a table, with an index of the method unless that is NULL.
CREATE PROCEDURE harm.build_twin(tab harm.tables, twin text, method text, size integer) LANGUAGE plpgsql AS $$
DECLARE
	l harm.layouts := (SELECT layouts FROM harm.layouts WHERE name = tab.layout);
	target text := format('harm_%s.%I', twin, tab.name);
	contents text := format('SELECT id, kind, live, %s, repeat(''x'', 30) AS note FROM harm.history ORDER BY %s',
							l.columns, l.stored_by);
	rival text;
BEGIN
	EXECUTE format('CREATE TEMPORARY TABLE harm_model AS %s WITH NO DATA', contents);
	EXECUTE format('CREATE TABLE %s (LIKE harm_model) %s', target,
				   CASE WHEN l.partitioned THEN 'PARTITION BY HASH (k)' ELSE 'WITH (autovacuum_enabled = off)' END);
	DROP TABLE harm_model;
	FOR part IN 0 .. CASE WHEN l.partitioned THEN 3 ELSE -1 END LOOP
		EXECUTE format('CREATE TABLE harm_%s.%I PARTITION OF %s FOR VALUES WITH (MODULUS 4, REMAINDER %s)
						WITH (autovacuum_enabled = off)', twin, tab.name || '_' || part, target, part);
	END LOOP;
	EXECUTE format('INSERT INTO %s %s', target, contents);

	IF tab.btrees THEN
		FOREACH rival IN ARRAY ARRAY['id', 'k', replace(l.hi, 't.', '')] LOOP
			EXECUTE format('CREATE INDEX ON %s ((%s))', target, rival);
		END LOOP;
	END IF;
	IF method = 'btree' THEN
		FOR rival IN SELECT format('(%s) NULLS %s', key, side)
					 FROM unnest(ARRAY[l.lo, l.hi, l.r]) AS key, unnest('{FIRST, LAST}'::text[]) AS side LOOP
			EXECUTE format('CREATE INDEX ON %s (%s %s) %s', target, substring(l.indexed FROM '^((?:k, |kind, )*)'),
						   replace(rival, 't.', ''), 'WHERE ' || l.predicate);
		END LOOP;
	ELSIF method IS NOT NULL THEN
		EXECUTE format('CREATE INDEX %I ON %s USING %I (%s) %s', tab.name || '_' || twin, target, method,
					   CASE WHEN twin = 'gist' THEN harm.gist_columns(l) ELSE l.indexed END,
					   'WHERE ' || l.predicate);
	END IF;

	-- ANALYZE samples 300 rows for each unit of the highest target.  Raising
	-- that of a column in no condition has it read every row, so the twins get
	-- equal statistics, and leaves the other histograms at their usual size.
	EXECUTE format('ALTER TABLE %s ALTER note SET STATISTICS %s', target, least(size / 300 + 1, 10000));
	EXECUTE 'ANALYZE ' || target;
END
$$;

-- On a server without btree_gist, GiST has to leave the scalar columns out.
CREATE FUNCTION harm.gist_columns(l harm.layouts) RETURNS text LANGUAGE sql
RETURN CASE WHEN EXISTS (SELECT FROM pg_extension WHERE extname = 'btree_gist') THEN coalesce(l.gist, l.indexed)
			ELSE regexp_replace(coalesce(l.gist, l.indexed), '^((k|kind|t0|t1), )+', '') END;

-- Builds each new layout twice, vacuumed and not.  One of the two has btrees.
CREATE PROCEDURE harm.build_tables(method text, size integer) LANGUAGE plpgsql AS $$
DECLARE
	tab harm.tables;
BEGIN
	INSERT INTO harm.tables
	SELECT name || CASE WHEN vacuumed THEN '_vacuumed' ELSE '_fresh' END, name, vacuumed, vacuumed = heads
	FROM (SELECT name, random() < 0.5 AS heads FROM harm.layouts ORDER BY name) AS tossed,
		 unnest(ARRAY[true, false]) AS vacuumed
	ON CONFLICT DO NOTHING;
	FOR tab IN SELECT * FROM harm.tables WHERE to_regclass('harm_bare.' || name) IS NULL ORDER BY name LOOP
		CALL harm.build_twin(tab, 'bare', NULL, size);
		CALL harm.build_twin(tab, 'tide', method, size);
		CALL harm.build_twin(tab, 'gist', 'gist', size);
		CALL harm.build_twin(tab, 'btree', 'btree', size);
	END LOOP;
END
$$;

CREATE PROCEDURE harm.build(method text, size integer) LANGUAGE plpgsql AS $$
BEGIN
	IF EXISTS (SELECT FROM pg_available_extensions WHERE name = 'btree_gist') THEN
		CREATE EXTENSION IF NOT EXISTS btree_gist;
	END IF;
	CALL harm.build_history(size);
	CALL harm.build_windows();
	CALL harm.build_tables(method, size);
END
$$;

-- Constants for a window of a given share of history, in the order of a
-- prepared query's parameters.
CREATE FUNCTION harm.any_values(share float8) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
	w tstzrange := harm.any_window(share);
BEGIN
	RETURN ARRAY[format('%L::tstzrange', w), format('%L::timestamptz', lower(w)), format('%L::timestamptz', upper(w)),
				 format('ARRAY[%L, %L]::tstzrange[]', w, harm.any_window(share)), harm.any_key()::text];
END
$$;

-- Adds queries to harm.queries, of the ordered shapes, the aggregated ones or the others,
-- on the tables whose names match a pattern.
CREATE PROCEDURE harm.generate(queries integer, ordered boolean DEFAULT false, aggregated boolean DEFAULT false,
							   pattern text DEFAULT '')
LANGUAGE plpgsql AS $$
DECLARE
	tab harm.tables;
	l harm.layouts;
	shape harm.shapes;
	source harm.sources;
	width harm.widths;
	condition text;
	v text[];
	primers text[];
	words jsonb;
BEGIN
	FOR n IN 1 .. queries LOOP
		SELECT * INTO tab FROM harm.tables WHERE name ~ pattern ORDER BY random() LIMIT 1;
		SELECT * INTO l FROM harm.layouts WHERE name = tab.layout;
		SELECT * INTO shape FROM harm.shapes AS s
		WHERE s.ordered = generate.ordered AND s.aggregated = generate.aggregated ORDER BY random() LIMIT 1;
		SELECT * INTO source FROM harm.sources WHERE joined = shape.joined ORDER BY random() LIMIT 1;
		SELECT * INTO width FROM harm.widths ORDER BY random() LIMIT 1;
		SELECT sql INTO condition FROM harm.conditions ORDER BY random() LIMIT 1;
		IF ordered AND random() < 0.4 THEN
			SELECT sql INTO condition FROM harm.filters ORDER BY random() LIMIT 1;
		END IF;
		v := harm.any_values(width.share);
		primers := harm.any_values(CASE WHEN random() < 0.5 THEN width.share ELSE 0 END);
		words := to_jsonb(source) || to_jsonb(l) || jsonb_build_object(
			't', format('%I t', tab.name),
			'c', concat_ws(' AND ', l.predicate, condition),
			'few', format('harm.%s_%s p', width.name, CASE WHEN random() < 0.5 THEN 2 ELSE 12 END),
			'many', format('harm.%s_600 p', width.name),
			'w value', v[1], 'a value', v[2], 'b value', v[3], 'ws value', v[4], 'k value', v[5]);
		IF ordered THEN
			words := words || jsonb_build_object(
				'bound', (ARRAY[l.lo, l.hi])[1 + floor(random() * 2)],
				'sort key', (ARRAY[l.lo, l.hi, l.r])[1 + floor(random() * 3)],
				'direction', (ARRAY['ASC', 'DESC', 'NULLS FIRST', 'DESC NULLS LAST'])[1 + floor(random() ^ 2 * 4)]);
		END IF;

		INSERT INTO harm.queries (tab, shape, source, condition, width, settings, blind, ordered, compared, sql,
								  primers, arguments)
		VALUES (tab.name, shape.name, source.name, condition, width.name,
				(SELECT s.settings FROM harm.settings AS s ORDER BY random() LIMIT 1),
				shape.blind OR source.blind, ordered, shape.compared, harm.filled(shape.sql, words),
				CASE WHEN source.prepared THEN array_to_string(primers, ', ') END,
				CASE WHEN source.prepared THEN array_to_string(v, ', ') END);
	END LOOP;
END
$$;
