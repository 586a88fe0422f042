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

# Release 1.0 stores a hash of a lone uuid key, where later ones store all of it.
write_uuid_indexes() {
	sql <<-'END'
		CREATE TABLE by_tide (k uuid, r int4range);
		CREATE TABLE by_ceb (k uuid, r int4range);
		CREATE INDEX by_tide_idx ON by_tide USING tide (k, r);
		CREATE INDEX by_ceb_idx ON by_ceb USING ceb (k, r);
	END
	churn_uuids 1
}

churn_uuids() {
	local table
	for table in by_tide by_ceb; do
		sql -c "INSERT INTO $table SELECT md5(nullif(n % 20, 0)::text)::uuid, int4range(n, n + 50)
				FROM generate_series($1 * 1000, $1 * 1000 + 2999) AS n" \
			-c "DELETE FROM $table WHERE lower(r) % 7 = $1" -c "VACUUM ANALYZE $table"
	done
}

# $1 is the kind of scan that a query of the indexed columns must get.
check_uuids() {
	local table query forced='SET enable_seqscan = off; SET enable_bitmapscan = off'
	local plain='SET enable_indexscan = off; SET enable_bitmapscan = off; SET tide.enable_count = off'
	for table in by_tide by_ceb; do
		sql -c "SELECT tide_verify('${table}_idx')"
		for query in "k = md5('3')::uuid" "k = md5('4')::uuid AND r && '[2500,4500)'" 'k IS NULL'; do
			query="SELECT k, r FROM $table WHERE $query"
			sql -c "$forced" -c "EXPLAIN $query" | grep "$1 using ${table}_idx"
			same "$(sql -c "$forced" -c "$query" | sort)" "$(sql -c "$plain" -c "$query" | sort)"
		done
		query="SELECT k, count(*) FROM $table GROUP BY k ORDER BY k"
		same "$(sql -c "$forced" -c "$query")" "$(sql -c "$plain" -c "$query")"
	done
}

reindex_uuids() {
	sql -c 'REINDEX INDEX by_tide_idx' -c 'REINDEX INDEX CONCURRENTLY by_ceb_idx'
	check_uuids 'Index Only Scan'
}

# From release 1.1 on, a catalog has indexes on two columns, orders and peaks.
has_pairs() {
	[ -e "$SANDBOX/earlier/sql/tide--1.0--1.1.sql" ]
}

write_pair_indexes() {
	local method
	for method in tide ceb; do
		sql -c "CREATE TABLE pair_$method (k int, t0 int, t1 int)" \
			-c "CREATE INDEX pair_${method}_idx ON pair_$method USING $method (k, t0, t1)"
	done
	churn_pairs 1
}

churn_pairs() {
	local table
	for table in pair_tide pair_ceb; do
		sql -c "INSERT INTO $table SELECT n % 5, n - n % 70, CASE WHEN n % 90 > 0 THEN n END
				FROM generate_series($1 * 1000, $1 * 1000 + 4999) AS n" \
			-c "VACUUM ANALYZE $table" -c "DELETE FROM $table WHERE t1 % 700 = $1"
	done
}

check_pairs() {
	local table node query forced='SET enable_seqscan = off; SET cpu_tuple_cost = 100'
	local plain='SET enable_indexscan = off; SET enable_bitmapscan = off; SET tide.enable_count = off'
	churn_pairs "$1"
	for table in pair_tide pair_ceb; do
		sql -c "SELECT tide_verify('${table}_idx')"
		while read -r node query; do
			# A ceb index has no order to give.
			[ "$table $node" = 'pair_ceb tide_order' ] || sql -c "$forced" -c "EXPLAIN $query" | grep "$node"
			same "$(sql -c "$forced" -c "$query" | sort)" "$(sql -c "$plain" -c "$query" | sort)"
		done <<-END
			tide_where SELECT ctid FROM $table WHERE k = 1 AND t0 < 2500 AND coalesce(t1, 9999) > 2400
			tide_order SELECT t0 FROM $table WHERE k = 2 ORDER BY t0 DESC LIMIT 50
			TideAggregate SELECT k, count(*), sum(t1 - t0) FROM $table GROUP BY k
			TidePeak SELECT tide_peak(t0, t1) FROM $table
		END
	done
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
	local commit uuid_scan commits=("$@")
	[ $# -gt 0 ] || mapfile -t commits < <(sed 's/#.*//' "$TIDE_TOP/test/releases" | grep -oE '\S+')
	[ ${#commits[@]} -gt 0 ] || skip 'test/releases lists no release to upgrade from'

	for commit in "${commits[@]}"; do
		cluster_start 'fsync = off' 'autovacuum = off' 'jit = off' 'max_parallel_workers_per_gather = 0'
		remove_tide
		step "$commit builds and installs" install_commit "$commit"
		step 'its SQL scripts have not been edited since' scripts_are_unchanged
		step "$commit writes indexes of both methods" write_indexes
		step 'and indexes with a uuid key' write_uuid_indexes
		! has_pairs || step 'and indexes on two columns' write_pair_indexes
		uuid_scan='Index Scan'
		[ ! -e "$SANDBOX/earlier/src/access/keytype.c" ] || uuid_scan='Index Only Scan'
		step 'the current library replaces it' replace_files
		step 'uuid keys are read as they were written' check_uuids "$uuid_scan"
		step 'they take writes' churn_uuids 2
		step 'and are still read rightly' check_uuids "$uuid_scan"
		step 'under the old catalog, the same files pass tide_verify and answer as the heap does' check_indexes
		step 'they take inserts, VACUUM and compaction' churn 2
		step 'and pass again' check_indexes
		! has_pairs || step 'indexes on two columns take writes, and give rows, orders and aggregates' check_pairs 2
		step 'ALTER EXTENSION UPDATE reaches the current version' update_extension
		step 'they pass under the new catalog' check_indexes
		step 'take more writes' churn 3
		step 'and still pass' check_indexes
		has_pairs || step 'the new catalog has indexes on two columns' write_pair_indexes
		step 'indexes on two columns pass under it' check_pairs 3
		step 'so do the uuid keys' check_uuids "$uuid_scan"
		step 'which get index-only scans after REINDEX' reindex_uuids
	done
}
