# shellcheck shell=bash
# Installs from a clone, from the PGXN archive and from the Debian package.  Each
# is made from the one before, so a file that the archive lacks is missed.

clone() {
	git clone -q "file://$TIDE_TOP" "$SANDBOX/clone"
}

make_archive() {
	make -s -C "$SANDBOX/clone" dist
	unzip -q "$SANDBOX"/clone/dist/tide-*.zip -d "$SANDBOX/archive"
}

check_meta() {
	perl "$TIDE_TOP/test/install/check-meta" "$SANDBOX"/archive/*
}

left_clean() {
	same "$(git -C "$SANDBOX/clone" status --porcelain)" ''
}

make_package() {
	DEB_BUILD_OPTIONS=noautodbgsym make -s -C "$1" deb
	same "$(find "$1" -newer "$SANDBOX/archive" -type f ! -name '*.deb')" ''
}

check_package() {
	same "$(dpkg-deb --field "$1" Package)" "postgresql-$PG_MAJOR-tide"
	same "tide-$(dpkg-deb --field "$1" Version)" "$(ls "$SANDBOX/archive")"
	dpkg-deb --field "$1" Depends | grep -w "postgresql-$PG_MAJOR"
}

unpack_package() {
	remove_tide
	dpkg-deb --extract "$1" "$SANDBOX/root"
}

# Runs the first SQL block of the README $1 in a new database.
run_example() {
	local -x PGDATABASE=example
	chmod -R a+rX "$SANDBOX/root"
	sql -d postgres -c 'DROP DATABASE IF EXISTS example' -c 'CREATE DATABASE example'
	awk '/^```/ && inside { exit } inside; /^```sql$/ { inside = 1 }' "$1" | sql >/dev/null
	same "$(sql -c "SELECT bool_and(pg_stat_get_numscans(c.oid) > 0), count(tide_verify(c.oid)::text) > 0
		FROM pg_class c JOIN pg_am a ON a.oid = relam WHERE amname = 'tide'")" 't|t'
}

test_packages() {
	local tree package
	if [[ $("$PG_CONFIG" --bindir) != /usr/lib/postgresql/* ]]; then
		skip "the packages are tested on Debian's server"
		return
	fi
	need_packages unzip
	cluster_start 'fsync = off'

	step 'git clones a local URL' clone
	step 'the clone builds and installs' make_install "$SANDBOX/clone"
	step "the clone runs the README's example" run_example "$SANDBOX/clone/README.md"

	step 'make dist writes an archive' make_archive
	step 'neither leaves a file that git does not ignore' left_clean
	step 'META.json follows the PGXN specification and fits the archive' check_meta
	tree=$(echo "$SANDBOX"/archive/*)

	step 'make deb writes a package, and nothing else, into the unpacked archive' make_package "$tree"
	package=$(echo "$tree/dist/postgresql-$PG_MAJOR"-tide_*.deb)
	step "the package has the archive's version and depends on its server" check_package "$package"
	step 'the package unpacks' unpack_package "$package"
	step "the package runs the README's example" \
		run_example "$SANDBOX/root/usr/share/doc/postgresql-$PG_MAJOR-tide/README.md"

	step 'the archive builds and installs' make_install "$tree"
	step "the archive runs the README's example" run_example "$tree/README.md"
}
