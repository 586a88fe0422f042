-- The differential test's machinery.
--
-- A data set NAME is a table without indexes, with the columns id and r at
-- least, and a table NAME_probes of arguments.  Its subjects are copies with
-- one index each.  In a condition, $x stands for the column x of a probe.

\ir values.sql

-- "returned" is a hash of the columns that an index-only scan can return.
CREATE TABLE subjects (dataset text, name text, returned text, grown boolean, deep boolean);

-- "scans" are the kinds of scan that must take the condition; steered to any
-- other, it must only be answered right.  "oracle" is another way to say it.
-- A "fallible" condition is passed over where a sequential scan fails on the data.
CREATE TABLE conditions (
	dataset text, sql text, scans text[] DEFAULT '{index, only, bitmap, count}', oracle text,
	fallible boolean DEFAULT false);

CREATE VIEW range_conditions (sql, scans) AS
WITH operators (name, commutes) AS (
	VALUES ('&&', true), ('@>', true), ('<@', true), ('<<', true), ('>>', true), ('-|-', true),
		   ('&<', false), ('&>', false))
SELECT format(form, name, argument),
	   CASE WHEN form LIKE '\%2%' AND NOT commutes AND argument = '$m' THEN '{}'
			WHEN argument = '$m' THEN '{index, only, bitmap}'
			ELSE '{index, only, bitmap, count}' END::text[]
FROM operators, unnest('{$q, $m}'::text[]) AS argument, unnest('{r %s %s, %2$s %1$s r}'::text[]) AS form
UNION ALL
SELECT sql, '{index, only, bitmap, count}'
FROM unnest('{r = $q, $q = r, r @> $e, $e <@ r, r IS NULL, r IS NOT NULL}'::text[]) AS sql;

CREATE VIEW comparisons (name) AS VALUES ('<'), ('<='), ('='), ('>='), ('>');

CREATE VIEW duration_conditions (sql, scans) AS
SELECT format(form, name), '{index, only, bitmap, count}'::text[]
FROM comparisons, unnest('{r #%s $d, $d #%s r}'::text[]) AS form;

CREATE VIEW bound_conditions (sql, scans) AS
SELECT sql, '{index, only, bitmap}'::text[]
FROM (SELECT format(form, bound, name)
	  FROM comparisons, unnest('{lower, upper}'::text[]) AS bound,
		   unnest('{%s(r) %s $e, $e %2$s %1$s(r)}'::text[]) AS form
	  UNION ALL
	  VALUES ('lower(r) BETWEEN $e AND $f'), ('upper(r) BETWEEN $e AND $f'),
			 ('upper_inf(r)'), ('isempty(r)')) AS c (sql);

-- Adds n conjunctions of two of a data set's conditions, on different arguments.
CREATE PROCEDURE add_conjunctions(set_name text, n integer) LANGUAGE sql AS $$
	INSERT INTO conditions
	SELECT set_name,
		   format('%s AND %s', a.sql, replace(replace(replace(b.sql, '$q', '$p'), '$d', '$c'), '$e', '$f')),
		   ARRAY(SELECT s FROM unnest(a.scans) AS s WHERE s = ANY (b.scans))
	FROM conditions a, conditions b
	WHERE a.dataset = set_name AND b.dataset = set_name AND a.scans <> '{}' AND b.scans <> '{}'
	ORDER BY random() LIMIT n
$$;

-- Copies a data set once for each policy, each capacity given (NULL for the
-- default), and each of the two ways to fill an index.
CREATE PROCEDURE add_subjects(dataset text, columns text DEFAULT 'r', returned text DEFAULT 'hash_range(r)',
							  capacities integer[] DEFAULT '{NULL, 4}')
LANGUAGE plpgsql AS $$
DECLARE
	s record;
	fill text;
	index text;
BEGIN
	FOR s IN
		SELECT concat_ws('_', dataset, name, CASE WHEN grown THEN 'grown' ELSE 'built' END, capacity) AS name,
			   concat_ws(', ', option, 'node_capacity = ' || capacity) AS options, grown, capacity
		FROM policies, unnest(capacities) AS capacity, unnest('{t, f}'::boolean[]) AS grown
	LOOP
		fill := format('INSERT INTO %I SELECT * FROM %I ORDER BY id;', s.name, dataset);
		index := format('CREATE INDEX %I ON %I USING %I (%s) WITH (%s);',
						s.name || '_idx', s.name, method(), columns, s.options);
		EXECUTE format('CREATE TABLE %I (LIKE %I)', s.name, dataset);
		EXECUTE CASE WHEN s.grown THEN index || fill ELSE fill || index END;
		INSERT INTO subjects VALUES (dataset, s.name, returned, s.grown, s.capacity IS NOT NULL);
	END LOOP;
END
$$;

-- Runs a statement, with %1$I for the table and %2$I for its data set, on
-- every data set and subject.
CREATE PROCEDURE everywhere(statement text) LANGUAGE plpgsql AS $$
DECLARE
	s record;
BEGIN
	FOR s IN SELECT name, dataset FROM subjects UNION SELECT dataset, dataset FROM subjects LOOP
		EXECUTE format(statement, s.name, s.dataset);
	END LOOP;
END
$$;

-- Statements for \gexec that vacuum the subjects.
CREATE VIEW vacuums AS SELECT format('VACUUM (INDEX_CLEANUP ON) %I', name) FROM subjects;

-- A condition with one probe's values as constants.
CREATE FUNCTION with_constants(sql text, dataset text, probe integer) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	a record;
	value text;
BEGIN
	FOR a IN
		SELECT attname, format_type(atttypid, NULL) AS type FROM pg_attribute
		WHERE attrelid = (dataset || '_probes')::regclass AND strpos(sql, '$' || attname) > 0
	LOOP
		EXECUTE format('SELECT %I::text FROM %I WHERE probe = $1', a.attname, dataset || '_probes')
		INTO value USING probe;
		sql := replace(sql, '$' || a.attname, format('%L::%s', value, a.type));
	END LOOP;
	RETURN sql;
END
$$;

-- A query for an array with one value of "target" for each probe.  A single
-- probe is written out as constants; several are parameters of a rescan.
CREATE FUNCTION probing(target text, source text, sql text, dataset text, probes integer[]) RETURNS text
LANGUAGE sql
RETURN CASE WHEN cardinality(probes) = 1
	THEN format('SELECT ARRAY[(SELECT %s FROM %I WHERE %s)]', target, source, with_constants(sql, dataset, probes[1]))
	ELSE format('SELECT array_agg((SELECT %s FROM %I WHERE %s) ORDER BY probe) FROM %I a WHERE probe = ANY (%L)',
				target, source, replace(sql, '$', 'a.'), dataset || '_probes', probes)
END;

-- What is wrong with a subject's plan for a condition, or with its answers;
-- NULL if nothing.  "truth" has a count and two sums of hashes for each probe.
-- The reader owns no table.
CREATE FUNCTION fault(s subjects, c conditions, scan text, probes integer[], truth bigint[]) RETURNS text
LANGUAGE plpgsql SET role = pg_read_all_data AS $$
DECLARE
	part integer := CASE scan WHEN 'count' THEN 1 WHEN 'only' THEN 2 ELSE 3 END;
	target text := (ARRAY['count(*)', format('sum(%s + 4294967296)::int8', s.returned),
						  'sum(hashint4(id) + 4294967296)::int8'])[part];
	query text := probing(target, s.name, c.sql, s.dataset, probes);
	plan text;
	answers bigint[];
BEGIN
	CALL force(scan);
	IF scan = ANY (c.scans) THEN
		plan := explained(query);
		-- The planner answers a condition on a NULL constant without any scan.
		-- It may also fold a condition to one that does not depend on the row.
		IF strpos(plan, 'One-Time Filter: false') = 0
			AND NOT (plan ~ 'One-Time Filter' AND plan !~ '(?<!One-Time) Filter:|Cond:')
			AND (strpos(plan, node_of(scan)) = 0 OR (scan <> 'count' AND strpos(plan, 'Index Cond') = 0))
		THEN
			RETURN format(E'no %s scan for %s\n%s', scan, query, plan);
		END IF;
	END IF;
	EXECUTE query INTO answers;
	FOR i IN 1 .. cardinality(probes) LOOP
		IF answers[i] IS DISTINCT FROM truth[i][part] THEN
			RETURN format('%s scan, tide.enable_simd = %s: %s gave %s, not %s (%s rows)',
						  scan, current_setting('tide.enable_simd'), with_constants(c.sql, s.dataset, probes[i]),
						  answers[i], truth[i][part], truth[i][1]);
		END IF;
	END LOOP;
	RETURN NULL;
EXCEPTION WHEN OTHERS THEN
	RETURN format('%s scan: %s raised %s: %s', scan, query, SQLSTATE, SQLERRM);
END
$$;

-- Tests each subject against sequential scans of its data set, and verifies it.
-- A subject meets each condition with probability "share", on so many probes
-- (one time in four on a single one), by a random kind of scan and kernel.
CREATE FUNCTION compare(phase text, n_probes integer, share float8 DEFAULT 1,
						kinds text[] DEFAULT '{index, only, bitmap, count}')
RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
	c conditions;
	s subjects;
	chosen subjects[];
	probes integer[];
	truth bigint[];
	problem text;
	faults jsonb := '{}';
	matched jsonb := '{}';
BEGIN
	FOR c IN SELECT * FROM conditions LOOP
		chosen := ARRAY(SELECT subjects FROM subjects WHERE dataset = c.dataset AND random() < share);
		CONTINUE WHEN cardinality(chosen) = 0;
		EXECUTE format('SELECT ARRAY(SELECT * FROM (SELECT probe FROM %I ORDER BY random() LIMIT $1) p ORDER BY 1)',
					   c.dataset || '_probes')
		INTO probes USING CASE WHEN c.sql !~ '\$' OR (n_probes < 100 AND dice(4) = 0) THEN 1 ELSE n_probes END;
		CALL force('seq');
		BEGIN
			EXECUTE probing(format('ARRAY[count(*), sum(%s + 4294967296), sum(hashint4(id) + 4294967296)]::int8[]',
								   chosen[1].returned),
							c.dataset, coalesce(c.oracle, c.sql), c.dataset, probes)
			INTO truth;
		EXCEPTION WHEN data_exception OR feature_not_supported THEN
			CONTINUE WHEN c.fallible;
			RAISE 'a sequential scan of % for % failed: %', c.dataset, c.sql, SQLERRM;
		END;
		FOREACH s IN ARRAY chosen LOOP
			PERFORM set_config('tide.enable_simd', (dice(2) = 0)::text, true);
			problem := fault(s, c, pick(kinds), probes, truth);
			IF problem IS NOT NULL THEN
				faults := jsonb_build_object(s.name, problem) || faults;
			END IF;
			IF truth[1][1] > 0 THEN
				matched := matched || jsonb_build_object(s.name, true);
			END IF;
		END LOOP;
	END LOOP;
	CALL force('free');

	FOR s IN SELECT * FROM subjects LOOP
		problem := coalesce(faults ->> s.name, CASE WHEN NOT matched ? s.name THEN 'no condition matched a row' END);
		BEGIN
			PERFORM tide_verify((s.name || '_idx')::regclass);
		EXCEPTION WHEN index_corrupted THEN
			problem := SQLERRM;
		END;
		RETURN NEXT is(problem, NULL, format('%s agrees and verifies %s', s.name, phase));
	END LOOP;
END
$$;
