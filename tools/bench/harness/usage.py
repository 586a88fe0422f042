"""A set's rows as usage records: a start, an end, and four columns for an index to carry."""

from .database import Database
from .dataset import store
from .peers import using

COLUMNS = "t0 timestamptz, t1 timestamptz, client int, kind text, amount numeric(10, 2), units int"
CARRIED = "client, kind, amount, units"
CLIENTS = 5000
KINDS = "'card', 'cash', 'credit', 'free'"

TIDE = using("tide", f"tide (t0, t1) INCLUDE ({CARRIED})")
BTREE = using("covering btree", f"btree (t1, t0) INCLUDE ({CARRIED})")


def store_usage(db: Database, source: str) -> str:
    """Make a table of COLUMNS from one of a set's tables, in its order, and return its name.

    The client is the set's key modulo 5,000, or else random.  The kind is one of four words,
    the amount lies between 7 and 55, and the units are a power of two up to 16: each evenly
    spread, independent of the rest, and the same in every run.
    """
    return store(db, f"""
        SELECT lower(during) AS t0, upper(during) AS t1,
               coalesce(key, floor(random() * {CLIENTS})::int) % {CLIENTS} AS client,
               (ARRAY[{KINDS}])[1 + floor(random() * 4)] AS kind,
               (7 + random() * 48)::numeric(10, 2) AS amount,
               1 << floor(random() * 5)::int AS units
        FROM {source}""")
