"""The planner's choice against the best plan that can be forced, across selectivities.

One table has both a GiST and a tide index.  A contender drops the one that it must not see,
and disables the scans that it must not use, in a transaction that is rolled back.  Every
query fetches its rows and is planned for its own range, so all times include planning.
"""

from ..dataset import Dataset
from ..peers import GIST, TIDE, chosen, index_of
from ..probes import spread
from ..race import Contender, Outcome, race
from ..scoreboard import OVERLAP, fetching, mean_rows, microseconds
from ..specimens import Workshop
from ..tables import Cell, Row, Table

SHARES = (0.00001, 0.001, 0.01, 0.1, 0.5, 1)
SCANS = {"seq": "enable_seqscan", "index": "enable_indexscan", "bitmap": "enable_bitmapscan"}
ALONE, BESIDE = "chosen, tide alone", "chosen, beside GiST"


def _only(scan: str) -> list[str]:
    return [f"SET LOCAL {setting} = off" for other, setting in SCANS.items() if other != scan]


def _verdict(label: str, choice: Outcome, forced: dict[str, Outcome]) -> Row:
    name, best = min(forced.items(), key=lambda item: item[1].seconds)
    return Row(label, {"best forced": microseconds(best), "chosen": microseconds(choice)},
               "best forced", {"best plan": Cell(note=name), "chosen plan": Cell(note=choice.plan),
                               "rows": mean_rows(choice.answers)})


def measure(shop: Workshop, data: Dataset) -> list[Table]:
    db = shop.db
    gist = shop.built(data.end_order, GIST) if chosen(shop.options, gist=GIST) else None
    with_gist = gist is not None and gist.complete
    table = shop.built(data.end_order, GIST if with_gist else TIDE).table
    no_gist = [f"DROP INDEX {index_of(table)}"] if with_gist else []
    setups = {ALONE: no_gist, "seq": _only("seq"),
              **{f"tide {scan}": no_gist + _only(scan) for scan in ("index", "bitmap")}}
    of_tide = [name for name in setups if name != ALONE]
    if with_gist:
        db.run(f"CREATE INDEX second_index ON {table} USING tide (during)")
        setups[BESIDE] = []
        for scan in ("index", "bitmap"):
            setups[f"gist {scan}"] = ["DROP INDEX second_index", *_only(scan)]
    contenders = {
        name: Contender(table, fetching(OVERLAP),
                        ["SET LOCAL plan_cache_mode = force_custom_plan", *setup])
        for name, setup in setups.items()}

    alone = Table(f"{data.name}: planner, tide alone, µs", "Ranges that fetch their rows.")
    beside = Table(f"{data.name}: planner, tide beside GiST, µs", alone.note)
    every = Table(f"{data.name}: planner, forced plans, µs", "")
    for share in SHARES:
        label = f"{share * 100:g}% of history"
        probes = spread(data.first, data.last, share, 1 if share == 1 else 3)
        outcomes = race(db, shop.options, contenders, probes, with_method=True)
        forced = {name: outcomes[name] for name in setups if name not in (ALONE, BESIDE)}
        alone.rows.append(_verdict(label, outcomes[ALONE], {n: forced[n] for n in of_tide}))
        if with_gist:
            beside.rows.append(_verdict(label, outcomes[BESIDE], forced))
        every.rows.append(Row(label, {name: microseconds(o) for name, o in forced.items()}))
    db.run("DROP INDEX IF EXISTS second_index")
    return [result for result in (alone, beside, every) if result.rows]
