"""DuckDB as a peer, in a Node.js process that runs ../duckdb/serve.js."""

import functools
import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Iterator

from .database import Database, OverLimit
from .options import Options

SOURCE = Path(__file__).parents[1] / "duckdb"
INSTALL_SECONDS = 180
LOAD_SECONDS = 3600


class DuckDB:
    """An in-memory database, on one thread unless it is told otherwise."""

    def __init__(self, process: "subprocess.Popen[str]") -> None:
        self._process = process

    def timed(self, sql: str, limit: float) -> tuple[float, list[Any]]:
        """Return a statement's seconds and rows, or raise OverLimit."""
        assert self._process.stdin and self._process.stdout
        print(json.dumps({"sql": sql, "limit": limit}), file=self._process.stdin, flush=True)
        reply = json.loads(self._process.stdout.readline() or '{"error": "its process ended"}')
        if "stopped" in reply:
            raise OverLimit
        if "error" in reply:
            sys.exit(f"DuckDB failed: {reply['error']}\n{sql}")
        return reply["seconds"], reply["rows"]

    def run(self, sql: str) -> list[Any]:
        """Execute statements off the clock, and return the last one's rows."""
        return self.timed(sql, LOAD_SECONDS)[1]

    def version(self) -> str:
        return str(self.run("SELECT version()")[0][0])

    def copy(self, db: Database, query: str, table: str, columns: str) -> None:
        """Make a table from the rows of a query on the server, in their order."""
        with tempfile.NamedTemporaryFile(suffix=".csv") as file:
            db.cursor.copy_expert(f"COPY ({query}) TO STDOUT (FORMAT csv)", file)
            file.flush()
            path = file.name.replace("'", "''")
            self.run(f"CREATE TABLE {table} ({columns});"
                     f" COPY {table} FROM '{path}' (HEADER false, AUTO_DETECT false);"
                     f" ANALYZE {table}")

    def copy_ranges(self, db: Database, source: str, table: str) -> None:
        """Copy the server's table as (payload, t0, t1).

        An absent bound is infinite, so that joins need no OR, and an empty range has NULLs.
        The times are UTC without a zone, which spares DuckDB its calendar library.
        """
        self.copy(db, f"""
            SELECT payload,
                   CASE WHEN lower_inf(during) THEN '-infinity'
                        ELSE lower(during) AT TIME ZONE 'UTC' END,
                   CASE WHEN upper_inf(during) THEN 'infinity'
                        ELSE upper(during) AT TIME ZONE 'UTC' END
            FROM {source}""", table, "payload int, t0 timestamp, t1 timestamp")


def _install() -> Path:
    """Install DuckDB in the sandbox, which goes when the run ends."""
    place = Path(os.environ["SANDBOX"]) / "duckdb"
    place.mkdir(exist_ok=True)
    shutil.copy(SOURCE / "package.json", place)
    subprocess.run(["npm", "install", "--omit=dev", "--ignore-scripts", "--no-audit", "--no-fund"],
                   cwd=place, check=True, capture_output=True, timeout=INSTALL_SECONDS)
    return place / "node_modules"


@functools.cache
def _environment(modules: Path | None) -> dict[str, str] | None:
    """Return variables with which Node.js finds DuckDB, or say once why there are none."""
    try:
        variables = {**os.environ, "NODE_PATH": str(modules or _install())}
        subprocess.run(["node", SOURCE / "serve.js"], env=variables, input=b"", check=True,
                       capture_output=True)
    except FileNotFoundError as error:
        reason = f"there is no {error.filename}"
    except subprocess.SubprocessError:
        reason = "@duckdb/node-api cannot be " + (f"loaded from {modules}" if modules
                                                  else "installed with npm")
    else:
        return variables
    print(f"DuckDB is skipped: {reason}.\n")
    return None


@contextmanager
def started(options: Options) -> Iterator[DuckDB | None]:
    """Yield an empty database, or None if DuckDB is not among the peers or cannot be had."""
    variables = _environment(options.node_modules) if "duckdb" in options.peers else None
    if variables is None:
        yield None
        return
    with subprocess.Popen(["node", SOURCE / "serve.js"], env=variables, text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield DuckDB(process)
        finally:
            process.kill()
