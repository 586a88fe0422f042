# Rows that a concurrent build's scan misses are added by its validation, each
# once and in any order, even under iet = strict.
#
# The build waits for "first", and starts when that commits.  "second" began
# meanwhile, writes without knowing the new index, and commits after the scan.

setup
{
	CREATE TABLE t (id integer, key integer DEFAULT 1, r int4range);
	CREATE INDEX ON t (id);
	INSERT INTO t (id, r)
	SELECT i, CASE i % 10 WHEN 0 THEN NULL WHEN 1 THEN 'empty' WHEN 2 THEN int4range(i, NULL)
		ELSE int4range(i - i % 4 - 1, i) END
	FROM generate_series(200, 1, -1) i;
}

teardown { DROP TABLE t; }

session builder
step tide { CREATE INDEX CONCURRENTLY i ON t USING tide (r) WITH (iet = strict); }
step ceb { CREATE INDEX CONCURRENTLY i ON t USING ceb (r) WITH (iet = strict, node_capacity = 4); }
step keyed { CREATE INDEX CONCURRENTLY i ON t USING tide (key, r) WITH (iet = strict, node_capacity = 4); }
step reindex { REINDEX INDEX CONCURRENTLY i; }
step vacuum { VACUUM t; }
step verify { SELECT tide_verify('i'), rows AS entries, (SELECT count(*) FROM t) AS rows FROM tide_stats('i'); }
step refused { INSERT INTO t (r) VALUES ('[1,2)'); }

session first
step lock { BEGIN; LOCK t IN ROW EXCLUSIVE MODE; }
step unlock { COMMIT; }

session second
step late { BEGIN; INSERT INTO t (r) VALUES ('[5,6)'), ('[900,999)'), ('[1,3)'), (NULL), ('empty'); }
step update { BEGIN; UPDATE t SET id = -id WHERE id < 30; }
step commit { COMMIT; }

permutation lock tide late unlock commit verify refused
permutation lock ceb late unlock commit verify refused
permutation lock keyed late unlock commit verify refused

permutation tide lock reindex update unlock commit vacuum verify refused
permutation ceb lock reindex update unlock commit vacuum verify refused
permutation keyed lock reindex update unlock commit vacuum verify refused
