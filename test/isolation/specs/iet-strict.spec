# iet = strict between sessions: only a live row refuses an earlier one.

setup
{
	CREATE TABLE t (key integer, r int4range);
	INSERT INTO t SELECT k, int4range(i - 5, i) FROM generate_series(10, 100, 10) i, generate_series(1, 2) k;
}

teardown { DROP TABLE t; }

session ahead
step tide { CREATE INDEX i ON t USING tide (r) WITH (iet = strict, node_capacity = 3); }
step ceb { CREATE INDEX i ON t USING ceb (r) WITH (iet = strict, node_capacity = 3); }
step keyed_tide { CREATE INDEX i ON t USING tide (key, r) WITH (iet = strict, node_capacity = 3); }
step keyed_ceb { CREATE INDEX i ON t USING ceb (key, r) WITH (iet = strict, node_capacity = 3); }
step begin { BEGIN; }
step future { INSERT INTO t VALUES (1, '[150,9000)'); }
step retract { DELETE FROM t WHERE upper(r) = 9000; }
step commit { COMMIT; }
step rollback { ROLLBACK; }
step relax { ALTER INDEX i SET (iet = reorder); }

session behind
step snapshot { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM t; }
step insert { INSERT INTO t VALUES (1, '[190,200)'); }
step other_key { INSERT INTO t VALUES (2, '[190,200)'); }
step touch { UPDATE t SET r = r, key = key WHERE upper(r) = 50; }
step end { ROLLBACK; }

# An uncommitted row neither refuses nor delays another session's.
permutation tide begin future insert rollback insert
permutation ceb begin future insert rollback insert

# It does refuse once committed, until it is deleted; an unchanged range passes.
permutation tide begin future commit insert touch retract insert
permutation ceb begin future commit insert touch retract insert

# A deletion counts once it is committed.
permutation tide future begin retract insert rollback insert begin retract commit insert
permutation ceb future begin retract insert rollback insert begin retract commit insert

# The rule looks at the present, not at the transaction's snapshot.
permutation tide snapshot future insert end
permutation ceb future snapshot retract insert end

# Each key has an order of its own.
permutation keyed_tide future other_key insert
permutation keyed_ceb future other_key insert

# A session that has used the index notices a change of mode.
permutation tide future insert relax insert
permutation ceb future insert relax insert
