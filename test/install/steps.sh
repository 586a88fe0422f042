# shellcheck shell=bash
# Steps that print TAP, and the private server that they work on.

steps=0
failures=0

# Runs a command as the test named $1.  Shows its output if any part of it fails.
step() {
	local name=$1 status
	shift
	set +e
	(
		set -e
		"$@"
	) >"$SANDBOX/step.log" 2>&1
	status=$?
	set -e
	if [ $status -eq 0 ]; then
		echo "ok $((++steps)) - $name"
	else
		echo "not ok $((++steps)) - $name"
		tail -n 30 "$SANDBOX/step.log" | sed 's/^/# /' >&2
		failures=$((failures + 1))
	fi
}

skip() {
	echo "ok $((++steps)) # SKIP $1"
}

finish() {
	echo "1..$steps"
	[ $failures -eq 0 ]
}

sql() {
	psql -XqAt -v ON_ERROR_STOP=1 "$@"
}

# Fails unless the text $1 is the text $2.
same() {
	[ "$1" = "$2" ] || { echo "got '$1', expected '$2'"; return 1; }
}

# Takes tide out of the private server, so that no step can pass on another's files.
remove_tide() {
	rm -f "$SANDBOX/root$("$PG_CONFIG" --pkglibdir)"/tide.* \
		"$SANDBOX/root$("$PG_CONFIG" --sharedir)"/extension/tide{.control,--*}
}

# Builds the tree $1 and installs it.  Leaving out the optimiser halves the time.
make_install() {
	remove_tide
	make -s -C "$1" -j"$(getconf _NPROCESSORS_ONLN)" COPT=-O0
	make -s -C "$1" DESTDIR="$SANDBOX/root" install
}
