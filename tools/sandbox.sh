# shellcheck shell=bash
# Functions that give a script a private server with tide installed in it, so
# that neither the machine's installation nor its clusters are touched.
#
# PG_CONFIG chooses the server.  TIDE_SANDBOX names a directory to reuse, which
# makes builds incremental; otherwise a temporary one is made and removed.
# TIDE_CFLAGS is added to the compiler's flags.

TIDE_TOP=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# Runs a command as root.
privileged() {
	if [ "$(id -u)" -eq 0 ]; then
		"$@"
	else
		sudo "$@"
	fi
}

# Runs the installer.  A server's package would create a cluster that starts at
# boot, so a setting forbids that for as long as the installer runs.
install_without_cluster() (
	settings=/etc/postgresql-common/createcluster.d
	made=()
	for dir in "$settings" "${settings%/*}"; do
		[ -d "$dir" ] || made+=("$dir")
	done
	trap 'privileged rm -f "$settings/tide-$$.conf"
		[ ${#made[@]} -eq 0 ] || privileged rmdir --ignore-fail-on-non-empty "${made[@]}"' EXIT
	trap 'exit 130' HUP INT TERM
	umask 022
	privileged mkdir -p "$settings" || exit
	echo 'create_main_cluster = false' | privileged tee "$settings/tide-$$.conf" >/dev/null || exit

	privileged apt-get -q update || true
	# --no-upgrade, since an upgrade of the server would restart its clusters.
	privileged env DEBIAN_FRONTEND=noninteractive apt-get -qy -o DPkg::Lock::Timeout=600 \
		install --no-upgrade --no-install-recommends "$@"
)

# Installs those of the given Debian packages that are missing.
need_packages() {
	local missing=() package output
	if ! command -v apt-get >/dev/null; then
		echo "This is not a Debian system; make sure that it has the equivalents of: $*" >&2
		return 0
	fi
	for package; do
		dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
	done
	[ ${#missing[@]} -gt 0 ] || return 0
	echo "Installing ${missing[*]}" >&2
	output=$(install_without_cluster "${missing[@]}" 2>&1 </dev/null) || {
		echo "$output" >&2
		return 1
	}
}

# Prints the major version of the server that the distribution ships.
packaged_major() {
	apt-cache show postgresql >/dev/null 2>&1 || privileged apt-get -qq update >&2
	apt-cache depends postgresql | grep -oE 'postgresql-[0-9]+' | sed -n '1s/.*-//p'
}

# Finds or installs a server with headers.  Sets PG_CONFIG and PG_MAJOR.
need_server() {
	local packages=(gcc make libc6-dev) major
	PG_CONFIG=${PG_CONFIG:-pg_config}
	if command -v apt-get >/dev/null; then
		if ! command -v "$PG_CONFIG" >/dev/null; then
			major=$(packaged_major) || true
			packages+=(${major:+"postgresql-$major" "postgresql-server-dev-$major"})
		fi
		need_packages "${packages[@]}"
	fi
	if ! command -v "$PG_CONFIG" >/dev/null; then
		echo "Install PostgreSQL 15 or later with its server headers, a C compiler and make," \
			"and put pg_config on PATH or in PG_CONFIG." >&2
		return 1
	fi
	PG_CONFIG=$(command -v "$PG_CONFIG")
	if [[ $("$PG_CONFIG" --bindir) == /usr/lib/postgresql/* ]] || ! "$PG_CONFIG" --pgxs >/dev/null 2>&1; then
		[ -x "$("$PG_CONFIG" --bindir)/postgres" ] || need_packages postgresql
		need_packages "postgresql-server-dev-$("$PG_CONFIG" --version | grep -oE '[0-9]+' | sed -n 1p)"
	fi
	PG_MAJOR=$("$PG_CONFIG" --version | grep -oE '[0-9]+' | sed -n 1p)
	export PG_CONFIG PG_MAJOR
}

# Runs a command as a user that the server accepts, which root is not.
unprivileged() {
	if [ "$(id -u)" -eq 0 ]; then
		(cd "$SANDBOX" && setpriv --reuid=nobody --regid="$(id -g nobody)" --clear-groups env HOME="$SANDBOX" "$@")
	else
		(cd "$SANDBOX" && "$@")
	fi
}

# Makes the directory SANDBOX, and has it cleaned up when the script ends.
sandbox_open() {
	SANDBOX=${TIDE_SANDBOX:-$(mktemp -d "${TMPDIR:-/tmp}/tide.XXXXXX")}
	mkdir -p "$SANDBOX"
	chmod 755 "$SANDBOX"
	[ "$(id -u)" -ne 0 ] || chown nobody "$SANDBOX"
	export SANDBOX
	trap sandbox_close EXIT
	trap 'exit 130' INT TERM
}

sandbox_close() {
	cluster_stop
	[ -n "${TIDE_SANDBOX:-}" ] || rm -rf "$SANDBOX"
}

# Copies the server into the sandbox and puts its programs first on PATH.  The
# server finds its libraries and extensions relative to its own executable.
sandbox_copy_server() {
	local option dir
	if [ ! -d "$SANDBOX/root$("$PG_CONFIG" --bindir)" ]; then
		for option in --bindir --pkglibdir --sharedir; do
			dir=$("$PG_CONFIG" "$option")
			mkdir -p "$SANDBOX/root$dir"
			tar -C "$dir" --exclude=bitcode --exclude=man -cf - . | tar -C "$SANDBOX/root$dir" -xf -
		done
	fi
	PATH=$SANDBOX/root$("$PG_CONFIG" --bindir):$PATH
}

# Builds the tree at $1 (this checkout by default) in $SANDBOX/build and
# installs it into the private server.
sandbox_install() {
	local build=$SANDBOX/build
	sandbox_copy_server
	mkdir -p "$build"
	tar -C "${1:-$TIDE_TOP}" --exclude=.git --exclude='*.o' --exclude='*.so' -cf - . | tar -C "$build" -xf -
	env -u MAKEFLAGS -u MAKELEVEL make -s -C "$build" -j"$(getconf _NPROCESSORS_ONLN)" \
		PG_CONFIG="$PG_CONFIG" COPT="${TIDE_CFLAGS:-}" DESTDIR="$SANDBOX/root" install
	chmod -R a+rX "$SANDBOX/root" "$build"
	[ "$(id -u)" -ne 0 ] || chown -R nobody "$build"
}

# Starts a new cluster that listens on a socket in the sandbox alone, and
# points libpq at it.  Arguments are lines for postgresql.conf.
cluster_start() {
	unset PGSERVICE PGHOSTADDR PGOPTIONS PGDATA
	export PGHOST=$SANDBOX PGPORT=5432 PGUSER=postgres PGDATABASE=postgres
	cluster_stop
	rm -rf "$SANDBOX/data"
	unprivileged initdb -D "$SANDBOX/data" -U postgres -A trust -E UTF8 --locale=C --no-sync >/dev/null
	printf '%s\n' "listen_addresses = ''" "unix_socket_directories = '$SANDBOX'" "$@" \
		>>"$SANDBOX/data/postgresql.conf"
	unprivileged pg_ctl -s -w -D "$SANDBOX/data" -l "$SANDBOX/server.log" start
}

cluster_restart() {
	unprivileged pg_ctl -s -w -D "$SANDBOX/data" -l "$SANDBOX/server.log" -m fast restart
}

cluster_stop() {
	if [ -e "$SANDBOX/data/postmaster.pid" ]; then
		unprivileged pg_ctl -s -w -D "$SANDBOX/data" -m immediate stop || true
	fi
}
