# shellcheck shell=bash
# Keeps the objects of the demo's last build, so that the next run compiles nothing.
# The server and the rows are never kept.

cache=${XDG_CACHE_HOME:-${HOME:-}/.cache}/tide

# Prints the name of the archive for this server, these flags and these sources.
cached_objects() {
	local key
	key=$(
		cd "$TIDE_TOP" && {
			"${PG_CONFIG:-pg_config}" 2>&1 || true
			echo "${TIDE_CFLAGS:-}"
			find Makefile src -name Makefile -o -name '*.[ch]' | LC_ALL=C sort | xargs cksum
		} | cksum
	)
	echo "$cache/objects-${key// /-}.tar"
}

# Puts the kept objects, if there are any, into the build directory $1 as new files.
restore_objects() {
	local archive
	archive=$(cached_objects)
	[ -e "$archive" ] || return 0
	mkdir -p "$1"
	tar -C "$1" -xmf "$archive" || rm -rf "$archive" "$1/src"
}

# Keeps the objects of the build directory $1 in place of any others.
keep_objects() {
	local archive
	archive=$(cached_objects)
	[ ! -e "$archive" ] || return 0
	mkdir -p "$cache" && rm -f "$cache"/objects-* &&
		(cd "$1" && find src -name '*.o' | tar -cf - -T -) >"$archive.$$" && mv "$archive.$$" "$archive"
}
