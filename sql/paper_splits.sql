-- The three cases of Algorithm 1, on ten intervals that fit the examples of
-- sections 4.1 and 5.1 of the paper, and two more.  A node holds three.
CREATE TABLE arrivals AS
SELECT n - 1 AS s, r, upper(r) - lower(r) AS duration, round((lower(r) + upper(r)) / 2.0, 1) AS center
FROM unnest('{"[1,3)", "[2,6)", "[3,9)", "[4,13)", "[12,15)", "[14,19)", "[10,21)", "[2,23)", "[22,25)",
			  "[17,27)", "[3,28)", "[2,30)"}'::int4range[]) WITH ORDINALITY AS a (r, n);
TABLE arrivals;

CREATE TABLE example (r int4range);
CREATE PROCEDURE insert_through(last int) LANGUAGE sql AS $$
	INSERT INTO example SELECT r FROM arrivals WHERE s BETWEEN (SELECT count(*) FROM example) AND last ORDER BY s
$$;

-- Each bottom tree's largest top key, and the rows in each of its data nodes.
CREATE FUNCTION shape() RETURNS TABLE (top_max numeric, height int, data_nodes bigint[]) LANGUAGE sql AS $$
	SELECT t.top_max, t.height,
		   ARRAY(SELECT rows FROM tide_nodes(to_regclass('example_idx')) n WHERE n.tree = t.tree AND level = 0
				 ORDER BY max_end, rows DESC)
	FROM tide_trees(to_regclass('example_idx')) t WHERE kind = 'closed' ORDER BY top_max
$$;

-- TIDE
CREATE INDEX example_idx ON example USING tide (r) WITH (split = paper, node_capacity = 3);
CALL insert_through(2);
SELECT * FROM shape();
-- Case 2: a vertical split at duration 6, and s3 goes to the new tree.
CALL insert_through(3);
SELECT * FROM shape();
-- Case 1: a horizontal split at end 9.
CALL insert_through(4);
SELECT * FROM shape();
CALL insert_through(8);
SELECT * FROM shape();
-- Case 3: a vertical split at duration 21, which leaves the new tree empty, and a horizontal one at end 23.
CALL insert_through(9);
SELECT * FROM shape();
SELECT tide_verify('example_idx');
-- A build arrives at the same trees.
REINDEX INDEX example_idx;
SELECT * FROM shape();

-- CEB
DROP INDEX example_idx;
TRUNCATE example;
CREATE INDEX example_idx ON example USING ceb (r) WITH (node_capacity = 3);
CALL insert_through(2);
SELECT * FROM shape();
-- Case 2: a vertical split at centre 6.
CALL insert_through(3);
SELECT * FROM shape();
-- Case 3: a vertical split at centre 16.5, and a horizontal one at end 19.
CALL insert_through(6);
SELECT * FROM shape();
CALL insert_through(10);
SELECT * FROM shape();
-- Case 1: a horizontal split at end 28.
CALL insert_through(11);
SELECT * FROM shape();
SELECT tide_verify('example_idx');
REINDEX INDEX example_idx;
SELECT * FROM shape();

-- SEB cuts at starts 3 and 14.
ALTER INDEX example_idx SET (top_key = start);
REINDEX INDEX example_idx;
SELECT * FROM shape();

DROP TABLE arrivals, example;
DROP ROUTINE insert_through, shape;
