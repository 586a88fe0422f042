"""The indexes that are compared."""

import math
from dataclasses import dataclass

from .options import Options


@dataclass(frozen=True)
class Peer:
    """A kind of index.  Its definition is SQL with the fields {table} and {index}.

    Its help is the statements that it needs before a query for the planner to do it justice.
    """

    name: str
    definition: str
    help: tuple[str, ...] = ()

    def create(self, table: str) -> str:
        return self.definition.format(table=table, index=index_of(table))


def index_of(table: str) -> str:
    return f"{table}_index"


def using(name: str, method: str, *help: str) -> Peer:
    """Return the peer that CREATE INDEX makes from what follows USING."""
    return Peer(name, f"CREATE INDEX {{index}} ON {{table}} USING {method}", help)


def excluding(name: str, method: str) -> Peer:
    """Return the peer that keeps the rows of each key from overlapping."""
    return Peer(name, f"ALTER TABLE {{table}} ADD CONSTRAINT {{index}}"
                      f" EXCLUDE USING {method} (key WITH =, during WITH &&)")


HEAP = Peer("heap", "")
TIDE = using("tide", "tide (during)")
GIST = using("GiST", "gist (during)")
SPGIST = using("SP-GiST", "spgist (during)")
BTREE = using("btree", "btree (upper(during))")


def brin(rows: int) -> Peer:
    """Return BRIN with its class for ranges, and block ranges that suit short queries.

    Such a query tests every summary and then the rows of one block range, and the sum of the
    two is least when a range has about this many pages.  The server keeps no correlation for a
    range column, so it takes BRIN to be useless unless sequential scans are disabled.
    """
    pages = max(1, round(math.sqrt(rows / 4000)))
    return using("BRIN", f"brin (during range_inclusion_ops) WITH (pages_per_range = {pages})",
                 "SET LOCAL enable_seqscan = off")


def chosen(options: Options, **peers: Peer) -> list[Peer]:
    """Return those of the peers, named as in PEERS, that the options ask for."""
    return [peer for name, peer in peers.items() if name in options.peers]


def range_peers(options: Options, rows: int) -> list[Peer]:
    """Return tide and the chosen peers that can answer a query on a range."""
    return [TIDE, *chosen(options, gist=GIST, spgist=SPGIST, brin=brin(rows))]
