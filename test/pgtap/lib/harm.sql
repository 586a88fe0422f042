-- A seeded generator of queries, to find those that an index makes wrong, fail
-- or slow.  This file has what queries are made of, harm_build.sql makes the
-- data and the queries, and harm_run.sql runs and judges them.  None needs
-- pgTAP.  In psql, with the three files loaded in that order:
--
--   SELECT setseed(0.42);
--   CALL harm.build('tide', 10000);
--   SELECT statement FROM harm.vacuums \gexec
--   CALL harm.generate(500);
--   CALL harm.generate(200, ordered => true);
--   CALL harm.generate(200, aggregated => true);
--   CALL harm.run();
--   CALL harm.generate(100, cached => true);
--   CALL harm.age();
--   CALL harm.run();
--   SELECT harm.report(id) FROM harm.verdicts WHERE fault IS NOT NULL;
--
-- Each table exists in four twin schemas with the same rows and statistics:
-- harm_bare without the index, harm_tide with it, harm_gist with GiST, and
-- harm_btree with a btree for each order that the index can give.  Some tables
-- have, in every twin, a primary key, a foreign key and btrees, or GiST.
--
-- To cover something new, add a row below: a kind of table or index to
-- "layouts", a spread of its rows to "histories", a way to write a condition to
-- "conditions", a kind of statement to "shapes", an origin of the window to
-- "sources", or a session's settings to "settings".  A query is one row of
-- each, with its {placeholders} filled.

CREATE SCHEMA harm;
CREATE SCHEMA harm_bare;
CREATE SCHEMA harm_tide;
CREATE SCHEMA harm_gist;
CREATE SCHEMA harm_btree;
CREATE DOMAIN harm.entity AS integer CHECK (VALUE >= 0);
CREATE DOMAIN harm.period AS tstzrange;

-- What the foreign key k refers to.  Five owners make a team.
CREATE TABLE harm.owners AS SELECT k, k % 40 AS team, 'owner ' || k AS name FROM generate_series(0, 199) AS k;
ALTER TABLE harm.owners ADD PRIMARY KEY (k);
CREATE INDEX ON harm.owners (team);
ANALYZE harm.owners;

-- For the row that comes after a share x of the others: the share of history at
-- which it ends, its mean length in seconds, and whether it is still current, and
-- so ends on a day in the far future.
CREATE TABLE harm.histories (
	name text PRIMARY KEY,
	ends text NOT NULL DEFAULT 'x',
	seconds text NOT NULL DEFAULT 'CASE WHEN random() < 0.01 THEN 30000 ELSE 900 END',
	is_current text NOT NULL DEFAULT 'false'
);
INSERT INTO harm.histories (name) VALUES ('even');
INSERT INTO harm.histories (name, ends) VALUES
	('density grew', 'x ^ 0.2'),
	('working hours', '(floor(x * 30) + (x * 30 - floor(x * 30)) / 3) / 30');
INSERT INTO harm.histories (name, seconds) VALUES
	('durations grew', 'CASE WHEN x < 0.7 THEN 30 ELSE 200000 END'),
	('durations shrank', 'CASE WHEN x < 0.3 THEN 200000 ELSE 30 END');
INSERT INTO harm.histories (name, is_current) VALUES ('sentinel ends', 'random() < 0.6');

-- "columns" are selected from harm.history and "indexed" go into the index;
-- "gist" replaces them for the GiST twin.  "r", "lo" and "hi" spell a row's
-- range and its bounds, and "closed" the range with both of them included.
-- Queries repeat the predicate of a partial index.
CREATE TABLE harm.layouts (
	name text PRIMARY KEY,
	indexed text NOT NULL,
	gist text,
	columns text NOT NULL DEFAULT 'k, r',
	r text NOT NULL DEFAULT 't.r',
	lo text NOT NULL DEFAULT 'lower(t.r)',
	hi text NOT NULL DEFAULT 'upper(t.r)',
	closed text NOT NULL DEFAULT 'tstzrange({lo}, {hi}, ''[]'')',
	predicate text,
	partitioned boolean NOT NULL DEFAULT false,
	stored_by text NOT NULL DEFAULT 'id'
);
INSERT INTO harm.layouts (name, indexed) VALUES ('plain', 'r'), ('keyed', 'k, r'), ('two_keys', 'k, kind, r');
INSERT INTO harm.layouts (name, indexed, stored_by) VALUES ('shuffled', 'r', 'hashint4(id)');
INSERT INTO harm.layouts (name, indexed, predicate) VALUES ('partial', 'r', 'live');
INSERT INTO harm.layouts (name, indexed, partitioned) VALUES ('partitioned', 'r', true);
INSERT INTO harm.layouts (name, indexed, columns) VALUES
	('ragged', 'r', 'k, ragged AS r'),
	('domains', 'k, r', 'k::harm.entity, r::harm.period');
INSERT INTO harm.layouts (name, indexed, columns, r, lo, hi) VALUES
	('constructor', 'tstzrange(t0, t1)', 'k, lower(r) AS t0, upper(r) AS t1', 'tstzrange(t.t0, t.t1)', 't.t0', 't.t1');

-- For two columns GiST gets both and their range, so that it too serves either
-- spelling.  A constructor would refuse the ragged layout's reversed rows.
INSERT INTO harm.layouts (name, indexed, gist, columns, r, lo, hi) VALUES
	('columns', 't0, t1', 't0, t1, tstzrange(t0, t1)', 'k, lower(r) AS t0, upper(r) AS t1',
	 'tstzrange(t.t0, t.t1)', 't.t0', 't.t1'),
	('keyed_columns', 'k, t0, t1', 'k, t0, t1, tstzrange(t0, t1)', 'k, lower(r) AS t0, upper(r) AS t1',
	 'tstzrange(t.t0, t.t1)', 't.t0', 't.t1'),
	('ragged_columns', 't0, t1', 't0, t1, tstzrange(least(t0, t1), t1)', 'k, t0, t1',
	 'tstzrange(least(t.t0, t.t1), t.t1)', 't.t0', 't.t1');
UPDATE harm.layouts SET closed = 'tstzrange(least(t.t0, t.t1), t.t1, ''[]'')' WHERE name = 'ragged_columns';

-- {r}, {lo}, {hi} and {closed} come from the layout, and the rest from the source:
-- the window {w}, its bounds {a} and {b}, an array of windows {ws}, and a key {k}.
CREATE TABLE harm.conditions (sql text PRIMARY KEY);
INSERT INTO harm.conditions VALUES
	('{r} && {w}'),
	('{w} && {r}'),
	('{r} @> {a}'),
	('{r} @> {w}'),
	('{r} <@ {w}'),
	('{r} << {w}'),
	('{r} && {w} AND t.id % 10 = 3'),
	('{r} && {w} AND t.id BETWEEN 500 AND 520'),
	('({r} @> {a} OR {r} @> {b})'),
	('{r} && ANY ({ws})'),
	('{r} = ANY ({ws})'),
	('{lo} <= {a} AND {hi} > {a}'),
	('{lo} < {b} AND {hi} > {a}'),
	('{lo} >= {a} AND {hi} <= {b}'),
	('{lo} >= {a} AND {hi} > {a}'),
	('{hi} BETWEEN {a} AND {b}'),
	('{lo} BETWEEN {a} AND {b}'),
	('{hi} > {a}'),
	('{r} && {w} AND {r} #> interval ''10 min'''),
	('t.k = {k} AND {r} && {w}'),
	('t.k = {k} AND {r} @> {a}'),
	('t.k = {k} AND {lo} < {b} AND {hi} > {a}'),
	('t.k = {k} AND t.kind = 1 AND {r} && {w}'),
	('t.k = ANY (ARRAY[{k}, 7, 11]) AND {r} && {w}'),
	('t.kind = 1 AND {r} && {w}'),
	('{lo} <= {b} AND coalesce({hi}, ''infinity'') > {a}'),
	('{a} BETWEEN {lo} AND coalesce({hi}, now())'),
	('least({hi}, {b}) > {a}'),
	('greatest({lo}, {a}) < {b}'),
	('({lo}, {hi}) OVERLAPS ({a}, {b})'),
	('({a}, interval ''1 day'') OVERLAPS ({lo}, {hi})'),
	('t.k = {k} AND ({lo}, {hi}) OVERLAPS ({a}, {b})'),
	('({a} BETWEEN {lo} AND {hi} OR {b} BETWEEN {lo} AND {hi})'),
	('({lo} < {b} AND ({hi} > {a} OR {hi} IS NULL) OR {r} @> {b})'),
	('({k} < 100 OR {hi} BETWEEN {a} AND {b})'),
	('{hi}::date = {a}::date'),
	('{lo}::date <= {b}::date AND {hi}::date >= {a}::date'),
	('date_trunc(''hour'', {hi}) BETWEEN {a} AND {b}'),
	('date_trunc(''month'', {lo}) = date_trunc(''month'', {a})'),
	('date_bin(''15 min'', {lo}, ''2024-01-01 00:00+00'') BETWEEN {a} AND {b}'),
	('{hi} + interval ''1 day'' > {a} AND {lo} - interval ''1 hour'' < {b}'),
	('{hi} + interval ''1 month'' BETWEEN {a} AND {b}'),
	('{hi} - {lo} > {b} - {a}'),
	('{hi} > {lo} + interval ''2 hours'''),
	('{hi} < {lo} + interval ''1 day'' AND {hi} > {a}'),
	('{hi} <= {lo}'),
	('{hi} IS NULL'),
	('({hi}, t.id) < ({a}, 100)'),
	('{closed} && {w}');

-- Where the window comes from.  A "joined" source reads the table of windows,
-- p.  A source is "blind" if the planner cannot know how wide its window is.
-- The {values} are constants that the generator draws.
CREATE TABLE harm.sources (
	name text PRIMARY KEY, joined boolean, prepared boolean, blind boolean,
	w text, a text, b text, ws text, k text
);
INSERT INTO harm.sources VALUES
	('constants', false, false, false, '{w value}', '{a value}', '{b value}', '{ws value}', '{k value}'),
	('parameters', false, true, false, '$1', '$2', '$3', '$4', '$5'),
	('subqueries', false, false, true, '(SELECT {w value})', '(SELECT {a value})', '(SELECT {b value})',
	 '(SELECT {ws value})::tstzrange[]', '(SELECT {k value})'),
	('a range column', true, false, false, 'p.w', 'lower(p.w)', 'upper(p.w)', 'ARRAY[p.w, p.w]', 'p.k'),
	('two columns', true, false, true, 'tstzrange(p.a, p.b)', 'p.a', 'p.b', 'p.ws', 'p.k');

-- {t} is the table and {c} the condition.  {few} and {many} are tables of
-- windows, each with the id of a row from its time as "target"; only a join
-- that can be hashed can afford many.  A shape is "blind" if its work depends on
-- where in the table the first matches lie, or if the window reaches the scan as
-- a subquery's parameter, which has no statistics.
-- "compared" is what the twins must agree on: the rows, their order too, or
-- only their count.
CREATE TABLE harm.shapes (
	name text PRIMARY KEY, joined boolean, blind boolean,
	compared text CHECK (compared IN ('rows', 'order', 'count')), sql text,
	ordered boolean NOT NULL DEFAULT false, aggregated boolean NOT NULL DEFAULT false
);
INSERT INTO harm.shapes VALUES
	('rows', false, false, 'rows', 'SELECT t.id, t.note FROM {t} WHERE {c}'),
	('range alone', false, false, 'rows', 'SELECT max({hi}) FROM {t} WHERE {c}'),
	('count', false, false, 'rows', 'SELECT count(*) FROM {t} WHERE {c}'),
	('groups', false, false, 'rows', 'SELECT t.kind, sum(t.id) FROM {t} WHERE {c} GROUP BY 1'),
	('limit', false, true, 'count', 'SELECT t.id FROM {t} WHERE {c} LIMIT 10'),
	('sorted limit', false, true, 'order', 'SELECT t.id FROM {t} WHERE {c} ORDER BY t.id DESC LIMIT 10'),
	('exists', false, true, 'rows', 'SELECT EXISTS (SELECT FROM {t} WHERE {c})'),
	('in', false, false, 'rows', 'SELECT count(*) FROM {many} WHERE p.id IN (SELECT t.id FROM {t} WHERE {c})'),
	('filtered join', false, false, 'rows', 'SELECT sum(t.id) FROM {few} JOIN {t} ON t.k = p.k WHERE {c}'),
	('one row', false, false, 'rows', 'SELECT t.note FROM {t} WHERE t.id = {last id} - {k} AND {c}'),
	('one owner', false, false, 'rows', 'SELECT sum(t.id) FROM {t} WHERE t.k = {k} AND {c}'),
	('one team', false, false, 'rows',
	 'SELECT sum(t.id) FROM harm.owners o JOIN {t} ON t.k = o.k WHERE o.team = {k} % 40 AND {c}'),
	('names', false, false, 'rows', 'SELECT max(o.name) FROM harm.owners o JOIN {t} ON t.k = o.k WHERE {c}'),
	('target join', true, false, 'rows', 'SELECT count(*), sum(t.k) FROM {many} JOIN {t} ON t.id = p.target AND {c}'),
	('team join', true, false, 'rows',
	 'SELECT sum(t.id) FROM {many} JOIN harm.owners o USING (k) JOIN {t} ON t.k = o.k AND {c} WHERE o.team = 7'),
	('sums of owners', true, true, 'rows', 'SELECT p.id, (SELECT sum(t.id) FROM {t} WHERE t.k = p.k AND {c}) FROM {few}'),
	('inner join', true, false, 'rows', 'SELECT count(*), sum(t.id) FROM {few} JOIN {t} ON {c}'),
	('left join', true, false, 'rows', 'SELECT p.id, count(t.id) FROM {few} LEFT JOIN {t} ON {c} GROUP BY 1'),
	('right join', true, false, 'rows', 'SELECT count(*), sum(p.id) FROM {few} RIGHT JOIN {t} ON {c}'),
	('semi join', true, false, 'rows', 'SELECT p.id FROM {few} WHERE EXISTS (SELECT FROM {t} WHERE {c})'),
	('anti join', true, false, 'rows', 'SELECT p.id FROM {few} WHERE NOT EXISTS (SELECT FROM {t} WHERE {c})'),
	('key join', true, false, 'rows', 'SELECT count(*), sum(t.id) FROM {many} JOIN {t} ON t.k = p.k AND {c}'),
	('row join', true, false, 'rows', 'SELECT count(*), sum(t.k) FROM {many} JOIN {t} ON t.id = p.id AND {c}'),
	('left key join', true, false, 'rows', 'SELECT count(*), sum(t.id) FROM {many} LEFT JOIN {t} ON t.k = p.k AND {c}'),
	('full key join', true, false, 'rows', 'SELECT count(*), sum(t.id) FROM {many} FULL JOIN {t} ON t.k = p.k AND {c}'),
	('anti key join', true, false, 'rows',
	 'SELECT count(*) FROM {many} WHERE NOT EXISTS (SELECT FROM {t} WHERE t.k = p.k AND {c})'),
	('counts', true, true, 'rows', 'SELECT p.id, (SELECT count(*) FROM {t} WHERE {c}) FROM {few}'),
	('lateral', true, true, 'rows', 'SELECT p.id, s.* FROM {few}, LATERAL (SELECT sum(t.id) FROM {t} WHERE {c}) s'),
	('lateral limit', true, true, 'count', 'SELECT s.* FROM {few}, LATERAL (SELECT t.id FROM {t} WHERE {c} LIMIT 3) s');

-- Shapes that the index may aggregate
INSERT INTO harm.shapes (name, joined, blind, compared, sql, aggregated)
SELECT *, true FROM (VALUES
	('measures', false, false, 'rows', 'SELECT count(t.id), min({lo}), max({hi}), max({hi} - {lo}) FROM {t} WHERE {c}'),
	('peak', false, false, 'rows', 'SELECT tide_peak({lo}, {hi}) FROM {t} WHERE {c}'),
	('days', false, false, 'rows', 'SELECT {lo}::date, count(*) FROM {t} WHERE {c} GROUP BY 1'),
	('instants', false, false, 'rows', 'SELECT {hi}, count(*) FROM {t} WHERE {c} GROUP BY 1'),
	('keys', false, false, 'rows', 'SELECT t.k, count(*), max({hi}) FROM {t} WHERE {c} GROUP BY 1 HAVING count(*) > 1'),
	('filters', false, false, 'rows',
	 'SELECT count(*), count(*) FILTER (WHERE {c}), count(*) FILTER (WHERE {hi} IS NULL) FROM {t}'),
	('pairs', true, false, 'rows', 'SELECT count(*) FROM {few} JOIN {t} ON {c}'),
	('timeline', true, false, 'rows', 'SELECT p.id, count(*), count({lo}), max({hi}) FROM {few} LEFT JOIN {t} ON {c} GROUP BY 1'),
	('key pairs', true, false, 'rows', 'SELECT p.k, count(*) FROM {many} JOIN {t} ON t.k = p.k AND {c} GROUP BY 1')
) AS s;

-- Shapes that can use rows in the order of a {bound}, or of a {sort key}, which
-- may be the range too.  Their conditions may be ones that no index answers.
INSERT INTO harm.shapes (name, joined, blind, compared, sql, ordered)
SELECT *, true FROM (VALUES
	('sorted', false, false, 'order', 'SELECT {sort key}, t.note FROM {t} WHERE {c} ORDER BY 1 {direction}'),
	('sorted keys', false, false, 'order', 'SELECT {sort key} FROM {t} WHERE {c} ORDER BY 1 {direction}'),
	('sorted ties', false, false, 'order', 'SELECT t.id FROM {t} WHERE {c} ORDER BY {sort key} {direction}, t.id'),
	('first', false, true, 'order', 'SELECT {sort key}, t.note FROM {t} WHERE {c} ORDER BY 1 {direction} LIMIT 1'),
	('first ties', false, true, 'order',
	 'SELECT t.id FROM {t} WHERE {c} ORDER BY {sort key} {direction}, t.id LIMIT 10'),
	('late page', false, true, 'order',
	 'SELECT t.id FROM {t} WHERE {c} ORDER BY {sort key} {direction}, t.id OFFSET 1000 LIMIT 10'),
	('locked', false, true, 'order', 'SELECT {bound} FROM {t} WHERE {c} ORDER BY 1 {direction} LIMIT 5 FOR SHARE'),
	('extremes', false, true, 'rows', 'SELECT min({bound}), max({bound}) FROM {t} WHERE {c}'),
	('distinct', false, false, 'rows', 'SELECT DISTINCT {sort key} FROM {t} WHERE {c}'),
	('groups of bounds', false, false, 'rows', 'SELECT {bound}, sum(t.id) FROM {t} WHERE {c} GROUP BY 1'),
	('running sum', false, false, 'rows', 'SELECT sum(t.id) OVER (ORDER BY {bound} {direction}) FROM {t} WHERE {c}'),
	('first of a join', false, true, 'order',
	 'SELECT {bound} FROM {few} JOIN {t} ON t.k = p.k WHERE {c} ORDER BY 1 {direction} LIMIT 5'),
	('first of an owner', false, true, 'order',
	 'SELECT {bound} FROM harm.owners o JOIN {t} ON t.k = o.k WHERE o.name = ''owner '' || {k} AND {c}
	  ORDER BY 1 {direction} LIMIT 20'),
	('lateral first', true, true, 'rows',
	 'SELECT p.id, s.* FROM {few}, LATERAL (SELECT {bound} FROM {t} WHERE {c} ORDER BY 1 {direction} LIMIT 1) s'),
	('extreme of each', true, true, 'rows', 'SELECT p.id, (SELECT max({bound}) FROM {t} WHERE {c}) FROM {few}')
) AS s;

CREATE TABLE harm.filters (sql text PRIMARY KEY);
INSERT INTO harm.filters VALUES
	('true'), ('t.k = {k}'), ('t.kind = 1'), ('t.id % 10 = 3'), ('t.id BETWEEN 4000 AND 4400'), ('t.note = ''y'''),
	('t.k = {k} AND {lo} <= {a}'), ('{lo} > {a}');

-- A window's share of history, and the share that has passed before it may start.
CREATE TABLE harm.widths (name text PRIMARY KEY, share float8, earliest float8 NOT NULL DEFAULT 0);
INSERT INTO harm.widths VALUES ('instant', 0), ('narrow', 0.001), ('medium', 0.03), ('wide', 0.4), ('whole', 1);
INSERT INTO harm.widths VALUES ('recent_instant', 0, 0.97), ('recent_narrow', 0.001, 0.97);

-- But for UTC, the clocks of each zone change in the course of history.
CREATE TABLE harm.settings (settings jsonb PRIMARY KEY);
INSERT INTO harm.settings
SELECT jsonb_build_object('random_page_cost', cost, 'timezone', zone)
FROM unnest(ARRAY[4, 1.1]) AS cost,
	 unnest(ARRAY['UTC', 'Europe/Berlin', 'America/Santiago', 'Australia/Lord_Howe']) AS zone;
