"""A key before the range: tide against btree_gist and the btree idiom.

A probe is the key of a random row and a random moment of that row's life.  The idiom finds
only the row that started last, which is the wrong answer where a key's rows overlap; it is
timed on those probes that it gets right.

For the exclusion constraint, each row is cut short where its key's next one starts, so that
none conflict, and the first fifth of ROWS in end order are inserted.
"""

from ..costs import build_seconds, bytes_a_row, cost_row, insert_row
from ..database import Database
from ..dataset import Dataset, store
from ..peers import Peer, chosen, excluding, using
from ..probes import Probe
from ..race import Contender, Runner
from ..scoreboard import STAB, Question, Scoreboard
from ..specimens import Specimen, Workshop
from ..tables import Table

TIDE = using("tide", "tide (key, during)")
GIST = using("btree_gist", "gist (key, during)")
BTREE = using("btree", "btree (key, lower(during))")

# The answers have the form of scoreboard.fetching()'s.  The idiom needs no aggregate.
LOOK_UP = ("SELECT coalesce(sum(payload), 0) << 32 | count(*) FROM {table}"
           f" WHERE key = {{entity}} AND {STAB}")
IDIOM = ("SELECT payload::int8 << 32 | 1 FROM {table} WHERE key = {entity}"
         " AND lower(during) <= {moment} ORDER BY lower(during) DESC LIMIT 1")
ONE_ROW = f"SELECT payload::int8 << 32 | 1 FROM {{table}} WHERE key = {{entity}} AND {STAB}"


def _probes(db: Database, data: Dataset) -> list[Probe]:
    rows = db.rows(f"""
        SELECT setseed(0.5);
        SELECT lower(during) + 0.999 * random() * (
                   coalesce(upper(during), greatest(lower(during), %s)) - lower(during)), key
        FROM (SELECT * FROM {data.end_order} WHERE key IS NOT NULL AND lower(during) IS NOT NULL
              ORDER BY hashint4(payload) LIMIT 2000) sample""", data.last)
    return [Probe(moment, moment, key) for moment, key in rows]


def _where_idiom_holds(db: Database, probes: list[Probe], ranged: str, idiom: str) -> list[Probe]:
    truths = Runner(db, Contender(ranged, LOOK_UP)).run(probes, 0)[0]
    guesses = Runner(db, Contender(idiom, IDIOM)).run(probes, 0)[0]
    return [probe for probe, truth, guess in zip(probes, truths, guesses) if truth == guess]


def _whole_insert(specimen: Specimen) -> float:
    return (specimen.seconds + specimen.heap_seconds) / specimen.rows * 1e6


def _costs(shop: Workshop, data: Dataset, peers: list[Peer]) -> Table:
    grown = shop.grown(data.end_order, peers)
    built = {peer: shop.built(data.end_order, peer) for peer in peers}
    disjoint = store(shop.db, f"""
        SELECT * FROM (
            SELECT key, payload, tstzrange(lower(during), least(upper(during), lead(lower(during))
                       OVER (PARTITION BY key ORDER BY lower(during), payload))) AS during
            FROM {data.end_order} WHERE lower(during) IS NOT NULL) cut
        WHERE NOT isempty(during) ORDER BY upper(during), payload LIMIT {shop.options.rows // 5}""")
    constrained = shop.grown(disjoint, [
        excluding(TIDE.name, "tide"), *chosen(shop.options, gist=excluding(GIST.name, "gist"))])
    rows = max(specimen.rows for specimen in constrained.values())
    return Table(f"{data.name}: keyed writes", "The btree is on (key, lower(during)).", [
        cost_row("bytes a row, grown", grown, bytes_a_row),
        cost_row("bytes a row, built", built, bytes_a_row),
        insert_row("insert µs a row above the heap's", grown),
        cost_row("serial build, s", built, build_seconds),
        cost_row(f"whole insert µs a row under EXCLUDE, {rows:,} rows", constrained, _whole_insert),
    ], plotted=True)


def measure(shop: Workshop, data: Dataset) -> list[Table]:
    probes = _probes(shop.db, data) if data.has_keys else []
    if not probes:
        print("The set has no keys, so the keyed section is left out.\n")
        return []
    shop.db.run("CREATE EXTENSION IF NOT EXISTS btree_gist")
    peers = [TIDE, *chosen(shop.options, gist=GIST, btree=BTREE)]
    tables = [_costs(shop, data, peers)]
    forms = shop.forms(data.end_order, peers)
    ranged = {peer: by_form for peer, by_form in forms.items() if peer != BTREE}
    single = []
    if "built" in forms.get(BTREE, {}) and "built" in forms[TIDE]:
        single = _where_idiom_holds(shop.db, probes, forms[TIDE]["built"], forms[BTREE]["built"])

    for mode in shop.options.plan_cache_modes:
        board = Scoreboard(shop, f"{data.name}: keyed queries", mode)
        if single:
            board.ask(Question("one entity at one time, its one row", ONE_ROW, single,
                               {BTREE.name: IDIOM}), forms)
        board.ask(Question("one entity at one time, all rows", LOOK_UP, probes), ranged)
        board.times.note += (f" The btree idiom is right for {len(single) / len(probes):.0%} of"
                             " the probes, and the row that has it is timed on those."
                             if single else "")
        tables += board.tables()
    return tables
