# shellcheck shell=bash
# What the demo and the benchmarks do before they measure.  The script that
# sources this file defines usage(), and the demo sets launched=demo.

# Otherwise bash overwrites the user's COLUMNS with the terminal's width.
shopt -u checkwinsize

BENCH_DIR=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
# shellcheck source=tools/sandbox.sh
. "$BENCH_DIR/../sandbox.sh"

# Runs the Python that Debian's psycopg2 belongs to, with the harness in reach.
harness_python() {
	local python=/usr/bin/python3
	command -v apt-get >/dev/null || python=python3
	PYTHONPATH=$BENCH_DIR PYTHONUTF8=1 PYTHONDONTWRITEBYTECODE=1 "$python" -u "$@"
}

# Answers --help, checks the variables and files, and installs tide in a private server.
launch() {
	case ${1:-} in
	'') ;;
	-h | --help) usage; exit 0 ;;
	*) usage >&2; exit 2 ;;
	esac
	need_packages python3
	harness_python -m harness.preflight "${launched:-bench}"
	need_packages python3-psycopg2
	need_server
	sandbox_open
	echo "Building tide for $("$PG_CONFIG" --version)" >&2
	sandbox_install "$TIDE_TOP" >&2
}

# Starts a cluster in which neither the disk nor background work hides the
# cost of an index.  Arguments are further lines for postgresql.conf.
quiet_cluster_start() {
	cluster_start "fsync = off" "wal_init_zero = off" "wal_buffers = 16MB" \
		"max_wal_size = 4GB" "checkpoint_timeout = 1h" "checkpoint_flush_after = 0" \
		"bgwriter_lru_maxpages = 0" "autovacuum = off" "jit = off" \
		"max_parallel_workers_per_gather = 0" "max_parallel_maintenance_workers = 0" \
		"synchronize_seqscans = off" "random_page_cost = 1.1" "work_mem = 64MB" \
		"timezone = 'UTC'" "$@"
}
