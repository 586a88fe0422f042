"""Runs the sections of the benchmark that share one cluster."""

from .database import Database
from .dataset import load, origins
from .options import read_options
from .report import Report
from .sections import (aggregate, carried, columns, harm, hostile, keyed, live, order, parallel,
                       pgbench, planner, query, reports, schemas, write)
from .specimens import Workshop

# The query section changes the specimens that the others share, so it comes last.
FOR_EACH_SET = {"write": write.measure, "planner": planner.measure, "parallel": parallel.measure,
                "keyed": keyed.measure, "columns": columns.measure, "carried": carried.measure,
                "order": order.measure, "aggregate": aggregate.measure, "reports": reports.measure,
                "query": query.measure}
ON_THEIR_OWN = {"planner": harm.measure, "order": order.measure_versions,
                "reports": reports.measure_parallel, "pgbench": pgbench.measure,
                "hostile": hostile.measure, "live": live.measure, "schemas": schemas.measure}


def main() -> None:
    options = read_options()
    db = Database()
    report = Report(db, "bench", options.out)
    shop = Workshop(db, options)
    sections = [section for name, section in FOR_EACH_SET.items() if name in options.sections]
    for origin in origins(db, options) if sections else ():
        data = load(db, origin)
        report.begin_set(data.name, data.description)
        for section in sections:
            report.add(*section(shop, data))
        shop.discard()
    for name, measure in ON_THEIR_OWN.items():
        if name in options.sections:
            print(f"## {name}\n")
            report.add(*measure(shop))
            shop.discard()


if __name__ == "__main__":
    main()
