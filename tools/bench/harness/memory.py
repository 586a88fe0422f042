"""Watches the private memory of a server process, through Linux's /proc."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .database import Database


def _private_bytes(status: Path) -> int:
    found = re.search(r"RssAnon:\s*(\d+) kB", status.read_text() if status.exists() else "")
    return int(found[1]) * 1024 if found else 0


def time_and_peak(sql: str) -> tuple[float, int | None]:
    """Run a statement in a new session.  Return its seconds and its peak bytes, if known.

    The peak is the growth of the resident memory that is not shared, sampled every 10 ms.
    """
    db = Database()
    status = Path(f"/proc/{db.value('SELECT pg_backend_pid()')}/status")
    before = peak = _private_bytes(status)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(db.timed, sql)
        while not running.done():
            peak = max(peak, _private_bytes(status))
            time.sleep(0.01)
    db.connection.close()
    return running.result(), peak - before if before else None
