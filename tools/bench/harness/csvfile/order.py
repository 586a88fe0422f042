"""Settles whether 01/05/2024 is in May or in January."""

from contextlib import closing

from .layout import Layout, bounds_of
from .request import Refusal, Request, shown
from .times import ORDERS, readings


def settle_order(request: Request, layout: Layout) -> tuple[str, str]:
    """Return the one order that the file's dates allow, and a remark that says why.

    All rows count, also those beyond the most that are to be loaded.
    """
    if request.date_order:
        return request.date_order, f"dates have the {ORDERS[request.date_order]}, by DATESTYLE"
    possible = list(ORDERS)
    doubt = None
    with closing(bounds_of(request, layout)) as values:
        for line, text in values:
            days = readings(text)
            if not days:
                continue
            # Spreadsheets write 5/13/24 and 13.05.24, but never a short year first in that way.
            if len(days) > 1 and "-" not in text[:3]:
                days.pop("YMD", None)
            possible = [order for order in possible if order in days] or list(days)
            if len(possible) == 1:
                return possible[0], (f"dates have the {ORDERS[possible[0]]}, as {shown(text)}"
                                     f" in line {line} shows")
            if not doubt and len({days[order] for order in possible}) > 1:
                doubt = line, text, days
    if doubt:
        line, text, days = doubt
        choices = " or ".join(f"DATESTYLE={order} for {days[order]}"
                              for order in possible if order in days)
        raise Refusal(request.path, f"{shown(text)} is ambiguous, and no other date in the file"
                                    f" settles it; give {choices}", line)
    return possible[0], "dates read the same with the day or the month first"
