# Exclusion constraints between sessions: a writer waits for an uncommitted row
# that overlaps its own, and for no other.

setup
{
	CREATE TABLE t (room integer, name text GENERATED ALWAYS AS ('room ' || room::text) STORED, r int4range);
	INSERT INTO t (room, r) SELECT 1, int4range(i, i + 10) FROM generate_series(100, 400, 10) i;
}

teardown { DROP TABLE t; }

session one
step tide { ALTER TABLE t ADD CONSTRAINT free EXCLUDE USING tide (room WITH =, r WITH &&) WITH (node_capacity = 3); }
step ceb { ALTER TABLE t ADD CONSTRAINT free EXCLUDE USING ceb (name WITH =, r WITH &&) WITH (node_capacity = 3); }
step unkeyed_tide { ALTER TABLE t ADD CONSTRAINT free EXCLUDE USING tide (r WITH &&); }
step unkeyed_ceb { ALTER TABLE t ADD CONSTRAINT free EXCLUDE USING ceb (r WITH &&); }
step deferred_tide { ALTER TABLE t ADD CONSTRAINT free EXCLUDE USING tide (name WITH =, r WITH &&) INITIALLY DEFERRED; }
step deferred_ceb { ALTER TABLE t ADD CONSTRAINT free EXCLUDE USING ceb (room WITH =, r WITH &&) INITIALLY DEFERRED; }
step book { BEGIN; INSERT INTO t (room, r) VALUES (1, '[10,20)'); }
step cancel { BEGIN; DELETE FROM t WHERE r = '[10,20)'; }
step commit { COMMIT; }
step rollback { ROLLBACK; }
step vacuum { VACUUM t; }

session two
step begin { BEGIN; }
step overlap { INSERT INTO t (room, r) VALUES (1, '[15,30)'); }
step try { INSERT INTO t (room, r) VALUES (1, '[15,30)') ON CONFLICT DO NOTHING; }
step adjacent { INSERT INTO t (room, r) VALUES (1, '[5,10)'); }
step other_room { INSERT INTO t (room, r) VALUES (2, '[10,20)'); }
step give_way { UPDATE t SET r = '[20,30)' WHERE r = '[15,30)'; }
step end { COMMIT; }
step show { SELECT room, r FROM t WHERE lower(r) < 100 ORDER BY 1, 2; }

# The second writer fails if the first commits, and passes if it does not.
permutation tide book adjacent other_room overlap commit show
permutation ceb book adjacent other_room overlap commit show
permutation tide book overlap rollback show
permutation ceb book overlap rollback show

# With no key, rooms make no difference.
permutation unkeyed_tide book adjacent other_room commit show
permutation unkeyed_ceb book adjacent other_room commit show

# ON CONFLICT DO NOTHING waits too, and then skips or inserts.
permutation tide book try commit cancel try commit vacuum try show
permutation ceb book try commit cancel try commit vacuum try show

# A deferred check waits at commit.
permutation deferred_tide book begin overlap end rollback show
permutation deferred_ceb book begin overlap end rollback show

# It refuses an overlap that is still there at commit, and not one that is gone.
permutation deferred_tide book commit begin overlap end begin overlap give_way end show
permutation deferred_ceb book commit begin overlap end begin overlap give_way end show
