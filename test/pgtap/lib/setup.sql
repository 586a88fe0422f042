-- Every test starts here.  It gets a database of its own, since VACUUM cannot
-- run in a transaction that is rolled back afterwards.
--
-- The psql variable "method" is the access method under test.  TIDE_SEED in
-- the environment, between -1 and 1, gives the random tests other data.

SET client_min_messages = warning;
DROP DATABASE IF EXISTS tide_pgtap;
CREATE DATABASE tide_pgtap;
\connect tide_pgtap
SET client_min_messages = warning;
SET timezone = 'UTC';
CREATE EXTENSION pgtap;
CREATE EXTENSION tide;

\set seed 0.42
\getenv seed TIDE_SEED
SELECT setseed(:seed) AS seeded, :'method' = 'tide' AS is_tide \gset
SELECT FROM no_plan();

CREATE FUNCTION method() RETURNS text LANGUAGE sql IMMUTABLE RETURN :'method';

-- The method's two ways of cutting bottom trees, the default first.
CREATE VIEW policies AS
SELECT name, option
FROM (VALUES ('tide', 'fitted', 'split = fitted'), ('tide', 'paper', 'split = paper'),
			 ('ceb', 'ceb', 'top_key = center'), ('ceb', 'seb', 'top_key = start'))
	AS p (method, name, option)
WHERE method = method();

-- An integer from 0 to n - 1.
CREATE FUNCTION dice(n bigint) RETURNS bigint LANGUAGE sql RETURN floor(random() * n);

CREATE FUNCTION pick(choices anyarray) RETURNS anyelement LANGUAGE sql
	AS 'SELECT choices[1 + dice(cardinality(choices))]';

-- Trips in end order with microsecond clocks: 6.8 a second, 1,115 s long on average.
CREATE FUNCTION trips(first bigint, last bigint) RETURNS TABLE (id bigint, r tstzrange)
LANGUAGE sql AS $$
	SELECT n, tstzrange(t - (1 - 557 * ln((1 - random()) * (1 - random()))) * interval '1 s', t)
	FROM (SELECT n, timestamptz '2024-01-01 00:00+00' + (n + random()) / 6.8 * interval '1 s' AS t
		  FROM (SELECT generate_series(first, last)) AS g (n)) AS ends
$$;

-- When trip number n ends, to within a second.
CREATE FUNCTION trip_time(n bigint) RETURNS timestamptz LANGUAGE sql IMMUTABLE
	RETURN to_timestamp(1704067200 + n / 6.8);

-- The state, message, detail and hint of the error that a statement raises.
CREATE FUNCTION error_of(statement text, OUT state text, OUT message text, OUT detail text, OUT hint text)
LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE statement;
EXCEPTION WHEN OTHERS THEN
	GET STACKED DIAGNOSTICS state = RETURNED_SQLSTATE, message = MESSAGE_TEXT,
		detail = PG_EXCEPTION_DETAIL, hint = PG_EXCEPTION_HINT;
END
$$;

-- Tests that a statement, with %s for the method, raises an SQLSTATE.
CREATE FUNCTION refused(statement text, state text, description text) RETURNS text LANGUAGE sql
	RETURN throws_ok(format(statement, method()), state::char(5), NULL, description);

CREATE FUNCTION accepted(statement text, description text) RETURNS text LANGUAGE sql
	RETURN lives_ok(format(statement, method()), description);

\ir plans.sql
