"""A bitemporal table and a history keyed by bytea, under exclusion constraints, beside btree_gist.

Each has a fifth of ROWS, which arrive in order of time.  In the bitemporal table an entity has
ten periods, and each is recorded four times.  In the history an entity has forty versions.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

from ..costs import bytes_a_row, cost_row
from ..dataset import store
from ..peers import Peer
from ..probes import spread
from ..scoreboard import Question, Scoreboard, fetching
from ..specimens import Specimen, Workshop
from ..tables import Table

ROWS_AN_ENTITY = 40
ORIGIN = datetime(2020, 1, 1, tzinfo=timezone.utc)
DAYS = 400


@dataclass(frozen=True)
class Schema:
    """The values are those of row v of entity e, which begins at t and lasts ten days."""

    name: str
    columns: str
    values: str
    constraint: str
    look_up: str


SCHEMAS = (
    Schema("bitemporal", "key int, during tstzrange, recorded tstzrange",
           "e AS key, tstzrange(t - v % 4 * d, t + (4 - v % 4) * d) AS during,"
           " tstzrange(t, CASE WHEN v % 4 < 3 THEN t + d END) AS recorded",
           "key WITH =, during WITH &&, recorded WITH &&",
           "key = {entity} AND during @> {moment} AND recorded @> {moment}"),
    Schema("bytea history", "key bytea, during tstzrange",
           "sha256(int4send(e)) AS key, tstzrange(t, t + d) AS during",
           "key WITH =, during WITH &&",
           "key = sha256(int4send({entity})) AND during @> {moment}"))


def _whole_insert(specimen: Specimen) -> float:
    return (specimen.seconds + specimen.heap_seconds) / specimen.rows * 1e6


def _measure(shared: Workshop, schema: Schema, costs: Table, board: Scoreboard) -> None:
    shop = Workshop(shared.db, shared.options, f"{schema.columns}, payload int")
    entities = max(1, shop.options.rows // 5 // ROWS_AN_ENTITY)
    source = store(shop.db, f"""
        SELECT {schema.values}, v AS payload
        FROM generate_series(0, {ROWS_AN_ENTITY - 1}) v, generate_series(1, {entities}) e,
             (VALUES (interval '10 days')) step (d),
             LATERAL (SELECT timestamptz '{ORIGIN}' + v * d
                             + abs(hashint4(e) % 864000) * interval '1 s') began (t)
        ORDER BY t, e""")
    peers = [Peer(name, f"ALTER TABLE {{table}} ADD CONSTRAINT {{index}}"
                        f" EXCLUDE USING {method} ({schema.constraint})")
             for name, method in (("tide", "tide"), ("btree_gist", "gist"))]
    grown = shop.grown(source, peers)
    costs.rows += [cost_row(f"{schema.name}: bytes a row, grown", grown, bytes_a_row),
                   cost_row(f"{schema.name}: whole insert µs a row", grown, _whole_insert)]
    probes = [probe._replace(key=1 + number * 7919 % entities)
              for number, probe in enumerate(spread(ORIGIN, ORIGIN + timedelta(DAYS), 0))]
    board.ask(Question(f"{schema.name}: one entity at one time", fetching(schema.look_up), probes),
              shop.forms(source, peers))
    shop.discard()
    shop.db.run(f"DROP TABLE {source}")


def measure(shop: Workshop) -> list[Table]:
    shop.db.run("CREATE EXTENSION IF NOT EXISTS btree_gist")
    costs = Table("Other schemas: writes", "Inserts are under the exclusion constraint.")
    board = Scoreboard(shop, "Other schemas: queries", shop.options.plan_cache_modes[0])
    for schema in SCHEMAS:
        _measure(shop, schema, costs, board)
    return [costs, *board.tables()]
