"""Prints results as they come, and keeps a JSON file and the plots up to date with them."""

import json
import os
import platform
import re
import sys
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .database import Database
from .plot import write_plot
from .tables import Table


def _hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else "")
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2 ** 30
    return (f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores,"
            f" {memory:.0f} GB of memory, {platform.system()}")


class Report:
    """The results of one program on one major version, as OUT/<name>-<version>.json."""

    def __init__(self, db: Database, name: str, out: Path) -> None:
        out.mkdir(parents=True, exist_ok=True)
        self.path = out / f"{name}-{db.connection.server_version // 10000}.json"
        self.began = time.monotonic()
        settings = db.value("""
            SELECT json_object_agg(name, current_setting(name)) FROM pg_settings
            WHERE name IN ('shared_buffers', 'work_mem', 'maintenance_work_mem', 'fsync', 'jit',
                           'random_page_cost', 'max_parallel_workers_per_gather',
                           'autovacuum', 'debug_assertions')""")
        self.data: dict[str, Any] = {
            "server": f"PostgreSQL {db.value('SHOW server_version')}", "hardware": _hardware(),
            "settings": settings, "sets": {}, "tables": []}
        print(f"# {self.data['server']} on {self.data['hardware']}\n")
        print(", ".join(f"{name} = {value}" for name, value in settings.items()) + ".\n")
        print("A figure in brackets is a multiple of the one in its row that has none.\n")

    def begin_set(self, name: str, description: str) -> None:
        self.data["sets"][name] = description
        print(f"## {name}\n\n{description}\n")

    def add(self, *tables: Table) -> None:
        for table in tables:
            print(table.markdown())
            self.data["tables"].append(asdict(table))
            write_plot(self.path, table, self.data)
        self.path.write_text(json.dumps(self.data, indent=1, ensure_ascii=False) + "\n")
        print(f"[{time.monotonic() - self.began:.0f} s] saved in {self.path}", file=sys.stderr)
