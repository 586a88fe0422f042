-- Exclusion constraints within one session.
\ir lib/setup.sql

CREATE TABLE bookings (id int, room int, r int4range,
	CONSTRAINT no_overlap EXCLUDE USING :method (room WITH =, r WITH &&));
CREATE FUNCTION booking(room int, r text) RETURNS text LANGUAGE sql
	RETURN format('INSERT INTO bookings VALUES (0, %L, %L)', room, r);

INSERT INTO bookings VALUES (1, 1, '[10,20)'), (2, 1, '[50,)');
SELECT refused(booking(1, r), '23P01', r || ' conflicts')
FROM unnest(ARRAY['[10,20)', '[19,30)', '[0,10]', '(,11)', '[99,100)', '[99,)', '(,)']) AS r;
SELECT accepted(booking(room, r), format('room %L, %L does not', room, r))
FROM (VALUES (1, '[20,30)'), (1, '(,10)'), (2, '[10,20)'), (1, 'empty'), (1, 'empty'), (1, NULL),
			 (NULL, '[10,20)'), (NULL, '[10,20)')) AS b (room, r);
SELECT accepted($$UPDATE bookings SET r = '[11,20)' WHERE id = 1$$, 'a row does not conflict with its old version');
SELECT refused($$UPDATE bookings SET r = '[11,21)' WHERE id = 1$$, '23P01', 'an UPDATE can conflict');
SELECT accepted('DELETE FROM bookings WHERE id = 2; ' || booking(1, '[60,70)'), 'a deleted row conflicts with nothing');

CREATE TABLE deferred (id int, r int4range, EXCLUDE USING :method (r WITH &&) DEFERRABLE INITIALLY DEFERRED);
INSERT INTO deferred VALUES (1, '[1,5)'), (2, '[5,9)');
SELECT accepted($$UPDATE deferred SET r = '[5,9)' WHERE id = 1; UPDATE deferred SET r = '[1,5)' WHERE id = 2;
				  SET CONSTRAINTS ALL IMMEDIATE$$, 'a deferred constraint lets rows change places');
SELECT refused($$INSERT INTO deferred VALUES (3, '[4,6)'); SET CONSTRAINTS ALL IMMEDIATE$$, '23P01',
			   'and catches a conflict that remains');

CREATE TABLE overlapping AS SELECT int4range(n, n + 1 + (n = 500)::int) AS r FROM generate_series(1, 1000) AS n;
SELECT refused('ALTER TABLE overlapping ADD EXCLUDE USING %s (r WITH &&)', '23P01', 'existing rows are checked');
SELECT accepted('ALTER TABLE overlapping ADD EXCLUDE USING %s (r WITH =)', 'by the constraint''s own operator');

-- Random bookings with ON CONFLICT DO NOTHING keep the rows that a sequential
-- search for conflicts would.

CREATE TABLE requests AS
SELECT id, dice(6)::int2 AS small, dice(3) * 4294967296 AS big, 'room ' || dice(6) AS name,
	   md5(dice(6)::text)::uuid AS uuid, int4range(start, start + dice(12)::int, pick('{[), []}'::text[])) AS r
FROM (SELECT id, (id + dice(300))::int FROM generate_series(1, 1500) AS id) AS s (id, start);

CREATE FUNCTION keeps_the_same_rows(elements text, conflict text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	request requests;
BEGIN
	EXECUTE format('CREATE TABLE kept (LIKE requests, CONSTRAINT kept_idx EXCLUDE USING %s (%s) WITH (node_capacity = 4));
					CREATE TABLE truth (LIKE requests)', method(), elements);
	INSERT INTO kept SELECT * FROM requests ORDER BY id ON CONFLICT DO NOTHING;
	FOR request IN SELECT * FROM requests ORDER BY id LOOP
		EXECUTE format('INSERT INTO truth SELECT ($1).* WHERE NOT EXISTS (SELECT FROM truth WHERE %s)', conflict)
		USING request;
	END LOOP;
	PERFORM tide_verify('kept_idx');
	ASSERT (SELECT count(*) FROM truth) BETWEEN 100 AND 1450;
	RETURN set_eq('SELECT id FROM kept', 'SELECT id FROM truth', 'EXCLUDE (' || elements || ')');
END
$$;
SELECT format('SELECT keeps_the_same_rows(%L, %L)', elements, conflict), 'DROP TABLE kept, truth'
FROM (VALUES ('r WITH &&', 'r && ($1).r'),
			 ('r WITH -|-', 'r -|- ($1).r'),
			 ('small WITH =, r WITH &&', 'small = ($1).small AND r && ($1).r'),
			 ('r WITH &&, name WITH =', 'name = ($1).name AND r && ($1).r'),
			 ('uuid WITH =, big WITH =, r WITH &&', 'uuid = ($1).uuid AND big = ($1).big AND r && ($1).r'))
	AS c (elements, conflict) \gexec

SELECT finish();
