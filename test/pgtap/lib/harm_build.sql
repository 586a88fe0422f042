-- Makes the twin tables and draws the queries.  See harm.sql in this directory.

CREATE TABLE harm.tables (name text PRIMARY KEY, layout text, history text, vacuumed boolean, btrees boolean,
						  gist boolean);

CREATE TABLE harm.history (
	history text, id integer, k integer, kind integer, live boolean,
	r tstzrange, ragged tstzrange, t0 timestamptz, t1 timestamptz
);
CREATE INDEX ON harm.history (history);

-- A prepared query has "arguments", and is first planned five times for "primers".
-- For a "cached" one, that happens before harm.age() changes the data.
CREATE TABLE harm.queries (
	id integer PRIMARY KEY GENERATED ALWAYS AS IDENTITY,
	tab text, shape text, source text, condition text, width text, settings jsonb,
	blind boolean, ordered boolean, cached boolean, compared text, sql text, primers text, arguments text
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

CREATE FUNCTION harm.any_window(share float8, earliest float8) RETURNS tstzrange LANGUAGE plpgsql AS $$
DECLARE
	start float8 := earliest + random() * (1 - share - earliest);
BEGIN
	RETURN tstzrange(harm.moment(start), harm.moment(start + share), '[]');
END
$$;

CREATE FUNCTION harm.any_key() RETURNS integer LANGUAGE sql RETURN floor(random() * 200);

-- Adds the rows from one id to another to a history, in end order.  The ragged
-- column also has NULL, empty and open ranges, and the columns t0 and t1 NULLs,
-- instants and reversed rows.
CREATE PROCEDURE harm.add_rows(history text, first integer, last integer, span text) LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format($q$
		INSERT INTO harm.history
		SELECT $1, id, k, kind, live, r,
			   CASE WHEN lot < 0.03 THEN NULL WHEN lot < 0.08 THEN 'empty'
					WHEN lot < 0.13 THEN tstzrange(lower(r), NULL) ELSE r END,
			   CASE WHEN lot < 0.02 THEN NULL WHEN lot BETWEEN 0.03 AND 0.08 OR lot > 0.98 THEN upper(r)
					ELSE lower(r) END,
			   CASE WHEN lot < 0.01 OR lot BETWEEN 0.08 AND 0.13 THEN NULL WHEN lot > 0.98 THEN lower(r)
					ELSE upper(r) END
		FROM (SELECT id, harm.any_key() AS k, floor(random() * 4)::integer AS kind, random() < 0.5 AS live,
					 random() AS lot, %s AS r
			  FROM generate_series($2, $3) AS id, CAST(id::float8 / $3 AS float8) AS x) AS drawn
	$q$, span) USING history, first, last;
END
$$;

-- Draws each history, and the rows that harm.age() adds to any of them: an eighth
-- as many, which started lately and have not ended.
CREATE PROCEDURE harm.build_history(size integer) LANGUAGE plpgsql AS $$
DECLARE
	h harm.histories;
BEGIN
	FOR h IN SELECT * FROM harm.histories ORDER BY name LOOP
		CALL harm.add_rows(h.name, 1, size, format(
			'tstzrange(harm.moment(%1$s) - ceil(1 - ln(1 - random()) * %2$s) * interval ''1 s'',
					   CASE WHEN %3$s THEN ''9999-12-31 00:00+00'' ELSE harm.moment(%1$s) END)',
			h.ends, h.seconds, h.is_current));
	END LOOP;
	CALL harm.add_rows('late', size + 1, size + size / 8, 'tstzrange(harm.moment(0.95 + random() / 50), NULL)');
END
$$;

-- The tables of windows, which the twins share: harm.<width>_<rows>.
CREATE PROCEDURE harm.build_windows(last_id integer) LANGUAGE plpgsql AS $$
DECLARE
	p record;
BEGIN
	FOR p IN SELECT format('harm.%I', name || '_' || size) AS name, share, earliest, size
			 FROM harm.widths, unnest(ARRAY[2, 12, 600]) AS size ORDER BY share, earliest, size LOOP
		EXECUTE format('CREATE TABLE %s AS
						SELECT id, harm.any_key() AS k, w, lower(w) AS a, upper(w) AS b,
							   ARRAY[w, harm.any_window($1, $2)] AS ws,
							   ceil($4 * extract(epoch FROM lower(w) - harm.moment(0)) / (30 * 86400))::integer AS target
						FROM (SELECT id, harm.any_window($1, $2) AS w FROM generate_series(1, $3) AS id) AS drawn',
					   p.name) USING p.share, p.earliest, p.size, last_id;
		EXECUTE 'ANALYZE ' || p.name;
	END LOOP;
END
$$;

-- A query for the rows of a history in a layout.
CREATE FUNCTION harm.contents(l harm.layouts, history text) RETURNS text LANGUAGE sql
	RETURN format('SELECT id, kind, live, %s, repeat(''x'', 30) AS note FROM harm.history WHERE history = %L ORDER BY %s',
				  l.columns, history, l.stored_by);

-- One twin of a table, with an index of the method unless that is NULL.
CREATE PROCEDURE harm.build_twin(tab harm.tables, twin text, method text, size integer) LANGUAGE plpgsql AS $$
DECLARE
	l harm.layouts := (SELECT layouts FROM harm.layouts WHERE name = tab.layout);
	target text := format('harm_%s.%I', twin, tab.name);
	contents text := harm.contents(l, tab.history);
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
		EXECUTE format('ALTER TABLE %s ADD PRIMARY KEY (%s), ADD FOREIGN KEY (k) REFERENCES harm.owners',
					   target, CASE WHEN l.partitioned THEN 'id, k' ELSE 'id' END);
		FOREACH rival IN ARRAY ARRAY['k', replace(l.hi, 't.', '')] LOOP
			EXECUTE format('CREATE INDEX ON %s ((%s))', target, rival);
		END LOOP;
	END IF;
	IF tab.gist AND twin <> 'gist' THEN
		EXECUTE format('CREATE INDEX ON %s USING gist (%s) %s', target, harm.gist_columns(l), 'WHERE ' || l.predicate);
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

-- Builds each new layout twice, vacuumed and not.  One of the two has keys and
-- btrees.  The histories are dealt out in turn, and one table in five has GiST.
CREATE PROCEDURE harm.build_tables(method text, size integer) LANGUAGE plpgsql AS $$
DECLARE
	tab harm.tables;
BEGIN
	INSERT INTO harm.tables
	SELECT name || CASE WHEN vacuumed THEN '_vacuumed' ELSE '_fresh' END, name,
		   deck[1 + turn % cardinality(deck)], vacuumed, btrees, turn % 5 = 0
	FROM (SELECT name, vacuumed, vacuumed = heads AS btrees,
				 row_number() OVER (ORDER BY vacuumed = heads, random()) AS turn
		  FROM (SELECT name, random() < 0.5 AS heads FROM harm.layouts ORDER BY name) AS tossed,
			   unnest(ARRAY[true, false]) AS vacuumed) AS dealt,
		 (SELECT array_agg(name ORDER BY random()) FROM harm.histories) AS shuffled (deck)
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
	CALL harm.build_windows(size);
	CALL harm.build_tables(method, size);
END
$$;

-- Constants for a window of a given share of history, in the order of a
-- prepared query's parameters.
CREATE FUNCTION harm.any_values(share float8, earliest float8) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
	w tstzrange := harm.any_window(share, earliest);
BEGIN
	RETURN ARRAY[format('%L::tstzrange', w), format('%L::timestamptz', lower(w)), format('%L::timestamptz', upper(w)),
				 format('ARRAY[%L, %L]::tstzrange[]', w, harm.any_window(share, earliest)), harm.any_key()::text];
END
$$;

-- Adds queries to harm.queries, of the ordered shapes, the aggregated ones or the others,
-- on the tables whose names match a pattern.  Cached ones are all prepared.
CREATE PROCEDURE harm.generate(queries integer, ordered boolean DEFAULT false, aggregated boolean DEFAULT false,
							   pattern text DEFAULT '', cached boolean DEFAULT false)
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
	last_id integer := (SELECT max(id) FROM harm.history WHERE cached OR history <> 'late');
BEGIN
	FOR n IN 1 .. queries LOOP
		SELECT * INTO tab FROM harm.tables WHERE name ~ pattern ORDER BY random() LIMIT 1;
		SELECT * INTO l FROM harm.layouts WHERE name = tab.layout;
		SELECT * INTO shape FROM harm.shapes AS s
		WHERE s.ordered = generate.ordered AND s.aggregated = generate.aggregated AND NOT (cached AND s.joined)
		ORDER BY random() LIMIT 1;
		SELECT * INTO source FROM harm.sources WHERE joined = shape.joined AND (prepared OR NOT cached)
		ORDER BY random() LIMIT 1;
		SELECT * INTO width FROM harm.widths ORDER BY random() LIMIT 1;
		SELECT sql INTO condition FROM harm.conditions ORDER BY random() LIMIT 1;
		IF ordered AND random() < 0.4 THEN
			SELECT sql INTO condition FROM harm.filters ORDER BY random() LIMIT 1;
		END IF;
		v := harm.any_values(width.share, width.earliest);
		primers := harm.any_values(CASE WHEN random() < 0.5 THEN width.share ELSE 0 END, width.earliest);
		words := to_jsonb(source) || to_jsonb(l) || jsonb_build_object(
			't', format('%I t', tab.name),
			'c', concat_ws(' AND ', l.predicate, condition),
			'few', format('harm.%s_%s p', width.name, CASE WHEN random() < 0.5 THEN 2 ELSE 12 END),
			'many', format('harm.%s_600 p', width.name),
			'last id', last_id,
			'w value', v[1], 'a value', v[2], 'b value', v[3], 'ws value', v[4], 'k value', v[5]);
		IF ordered THEN
			words := words || jsonb_build_object(
				'bound', (ARRAY[l.lo, l.hi])[1 + floor(random() * 2)],
				'sort key', (ARRAY[l.lo, l.hi, l.r])[1 + floor(random() * 3)],
				'direction', (ARRAY['ASC', 'DESC', 'NULLS FIRST', 'DESC NULLS LAST'])[1 + floor(random() ^ 2 * 4)]);
		END IF;

		INSERT INTO harm.queries (tab, shape, source, condition, width, settings, blind, ordered, cached, compared,
								  sql, primers, arguments)
		VALUES (tab.name, shape.name, source.name, condition, width.name,
				(SELECT s.settings FROM harm.settings AS s ORDER BY random() LIMIT 1),
				shape.blind OR source.blind, ordered, cached, shape.compared, harm.filled(shape.sql, words),
				CASE WHEN source.prepared THEN array_to_string(primers, ', ') END,
				CASE WHEN source.prepared THEN array_to_string(v, ', ') END);
	END LOOP;
END
$$;
