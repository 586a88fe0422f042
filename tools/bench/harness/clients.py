"""Runs pgbench on the throwaway cluster."""

import re
import subprocess
import sys
from dataclasses import dataclass


@dataclass(frozen=True)
class Traffic:
    """Commits a second, and the transactions that committed and that failed to serialize."""

    rate: float
    committed: int
    failed: int


def run_clients(script: str, clients: int, seconds: int) -> Traffic:
    """Repeat a script from so many clients.  A transaction that fails is not retried."""
    done = subprocess.run(
        ["pgbench", "--no-vacuum", "--protocol=prepared", f"--time={seconds}", "--random-seed=1",
         f"--client={clients}", f"--jobs={min(clients, 2)}", "--file=-"],
        input=script, capture_output=True, text=True, check=False)
    rate = re.search(r"^tps = ([0-9.]+)", done.stdout, re.MULTILINE)
    committed = re.search(r"transactions actually processed: (\d+)", done.stdout)
    failed = re.search(r"number of failed transactions: (\d+)", done.stdout)
    if done.returncode or not (rate and committed and failed):
        sys.exit(f"pgbench failed:\n{done.stdout}{done.stderr}")
    return Traffic(float(rate[1]), int(committed[1]), int(failed[1]))
