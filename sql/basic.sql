-- Each kind of scan on a few rows whose answers can be checked by eye.
CREATE TABLE spans (id int, r int4range);
INSERT INTO spans VALUES
	(1, '[1,5)'), (2, '[3,8)'), (3, '[5,6)'), (4, '[8,12)'), (5, '[4,)'),
	(6, '(,3)'), (7, '(,)'), (8, 'empty'), (9, NULL);

CREATE FUNCTION matching(condition text, OUT plan text, OUT ids int[]) LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE 'EXPLAIN (COSTS OFF) SELECT id FROM spans WHERE ' || condition INTO plan;
	EXECUTE 'SELECT array_agg(id ORDER BY id) FROM spans WHERE ' || condition INTO ids;
END
$$;

CREATE VIEW answers AS
SELECT condition, ids, plan
FROM unnest(ARRAY[
	$$r && '[5,8)'::int4range$$, 'r @> 4', $$r @> '[4,6)'::int4range$$, $$r <@ '[1,8)'::int4range$$, $$r = '[3,7]'$$,
	$$r << '[5,8)'::int4range$$, $$r >> '[1,5)'::int4range$$, $$r &< '[1,6)'::int4range$$,
	$$r &> '[4,5)'::int4range$$, $$r -|- '[5,8)'::int4range$$, $$r && '{[1,2), [9,10)}'::int4multirange$$,
	'r IS NULL', 'r #>= 4', 'r @> 4 AND r #< 5', 'upper(r) < 6', 'upper_inf(r)', 'isempty(r)']) AS condition,
	matching(condition);

SET enable_seqscan = off;
SET enable_bitmapscan = off;

CREATE INDEX spans_tide ON spans USING tide (r);
TABLE answers;
SELECT tide_verify('spans_tide');
DROP INDEX spans_tide;

CREATE INDEX spans_ceb ON spans USING ceb (r);
TABLE answers;
SELECT tide_verify('spans_ceb');

EXPLAIN (COSTS OFF) SELECT r FROM spans WHERE 4 <@ r;
SELECT r FROM spans WHERE 4 <@ r ORDER BY r;

EXPLAIN (COSTS OFF) SELECT count(*) FROM spans WHERE r @> 4;
SELECT count(*) FROM spans WHERE r @> 4;

EXPLAIN (COSTS OFF) SELECT id FROM spans WHERE upper(r) < 6;

SET enable_indexscan = off;
SET enable_bitmapscan = on;
EXPLAIN (COSTS OFF) SELECT id FROM spans WHERE r @> 2 OR r @> 9;
SELECT id FROM spans WHERE r @> 2 OR r @> 9;

DROP TABLE spans;
DROP FUNCTION matching CASCADE;
