"""Names the way in which a plan reads its table."""

from typing import Any, Iterator

from .database import Database

SCANS = {"Seq Scan": "seq", "Index Scan": "index", "Index Only Scan": "index-only",
         "Bitmap Index Scan": "bitmap"}


def _scans(db: Database, node: dict[str, Any], with_method: bool, probes: str) -> Iterator[str]:
    name = node.get("Custom Plan Provider") or SCANS.get(node["Node Type"])
    if name and node.get("Relation Name") != probes:
        if with_method and "Index Name" in node:
            name = db.value("SELECT amname FROM pg_class c JOIN pg_am a ON a.oid = relam"
                            " WHERE c.oid = %s::regclass", node["Index Name"]) + " " + name
        yield f"parallel {name}" if node["Parallel Aware"] else name
    for child in node.get("Plans", []):
        yield from _scans(db, child, with_method, probes)


def plan_of(db: Database, sql: str, *values: object, with_method: bool = False,
            probes: str = "probes") -> str:
    """Return the scans that a statement would use, leaving out that of the probes' table."""
    plan = db.value(f"EXPLAIN (FORMAT JSON) {sql}", *values)[0]["Plan"]
    return " + ".join(dict.fromkeys(_scans(db, plan, with_method, probes)))
