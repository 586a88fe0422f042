# shellcheck shell=bash
# Indexes that an earlier commit wrote must work with the current library.

install_commit() {
	local commit
	commit=$(git -C "$TIDE_TOP" rev-parse --verify --end-of-options "$1^{commit}")
	rm -rf "$SANDBOX/earlier"
	mkdir "$SANDBOX/earlier"
	git -C "$TIDE_TOP" archive "$commit" | tar -C "$SANDBOX/earlier" -xf -
	make_install "$SANDBOX/earlier"
	chmod -R a+rX "$SANDBOX/root"
}

# Databases have run a release's scripts, so an edit would never reach them.
scripts_are_unchanged() {
	local script
	for script in "$SANDBOX"/earlier/sql/tide--*.sql; do
		cmp "$script" "$TIDE_TOP/sql/${script##*/}"
	done
}

# Every variant of the index: deep, of whole pages, and from a bulk build.
write_indexes() {
	sql -c 'CREATE EXTENSION tide' -f "$TIDE_TOP/test/lib/spans.sql" -f - <<-'END'
		CREATE TABLE tables (name, capacity, size) AS
		VALUES ('deep', 5, 600), ('wide', NULL, 8000), ('built', NULL, 8000);
		SELECT create_spans(name) FROM tables;
		SELECT create_indexes(name, capacity) FROM tables WHERE name <> 'built';
		SELECT append_rows(name, size) FROM tables;
		SELECT create_indexes('built', NULL);
	END
	churn 1
	sql -c "CREATE TABLE files AS SELECT index::text, pg_relation_filenode(index) AS file
		FROM tables, indexes_of(tables.name)"
}

# Leaves free pages, compacted trees, unsealed nodes and dead entries behind.
churn() {
	sql -v round="$1" <<-'END'
		SELECT format('DELETE FROM %I WHERE t < 1000 * %s', name, :round), format('VACUUM %I', name)
		FROM tables \gexec
		SELECT compact_indexes(name), append_rows(name, 300), add_late_rows(name, 100, :round) FROM tables;
		SELECT format('DELETE FROM %I WHERE scatter(t, %s, 50) = 0', name, :round) FROM tables \gexec
	END
}

# As a package upgrade does it: stop, replace the files, start.
replace_files() {
	unprivileged pg_ctl -s -w -D "$SANDBOX/data" -m fast stop
	remove_tide
	TIDE_CFLAGS=-O0 sandbox_install "$TIDE_TOP"
	unprivileged pg_ctl -s -w -D "$SANDBOX/data" -l "$SANDBOX/server.log" start
	sql -f "$TIDE_TOP/test/lib/agreement.sql"
}

update_extension() {
	sql -c 'ALTER EXTENSION tide UPDATE'
	same "$(sql -c "SELECT installed_version = default_version FROM pg_available_extensions WHERE name = 'tide'")" t
}

check_indexes() {
	same "$(sql -c 'SELECT bool_and(verify_indexes(name) = (SELECT count(*) FROM variants)) FROM tables')" t
	same "$(sql -c 'SELECT disagreements(name) FROM tables' 2>&1)" ''
	same "$(sql -c 'SELECT bool_and(file = pg_relation_filenode(index::regclass)) FROM files')" t
}

test_upgrade() {
	local commit commits=("$@")
	[ $# -gt 0 ] || mapfile -t commits < <(sed 's/#.*//' "$TIDE_TOP/test/releases" | grep -oE '\S+')
	[ ${#commits[@]} -gt 0 ] || skip 'test/releases lists no release to upgrade from'

	for commit in "${commits[@]}"; do
		cluster_start 'fsync = off' 'autovacuum = off' 'jit = off' 'max_parallel_workers_per_gather = 0'
		remove_tide
		step "$commit builds and installs" install_commit "$commit"
		step 'its SQL scripts have not been edited since' scripts_are_unchanged
		step "$commit writes indexes of both methods" write_indexes
		step 'the current library replaces it' replace_files
		step 'under the old catalog, the same files pass tide_verify and answer as the heap does' check_indexes
		step 'they take inserts, VACUUM and compaction' churn 2
		step 'and pass again' check_indexes
		step 'ALTER EXTENSION UPDATE reaches the current version' update_extension
		step 'they pass under the new catalog' check_indexes
		step 'take more writes' churn 3
		step 'and still pass' check_indexes
	done
}
