"""Settles whether 20240513 is a date, or a position such as a BED file has."""

import itertools
from contextlib import closing

from .layout import Layout, bounds_of
from .request import Request
from .times import EPOCH_UNITS, INTEGER_DIGITS, is_integer, is_time


def has_integer_bounds(request: Request, layout: Layout) -> bool:
    """Say whether the bounds are plain integers.

    A single value cannot tell, since some positions look like dates.  They are integers if one
    has the wrong length for a time since 1970, and most are no dates.
    """
    if request.is_bed:
        return True
    dates = others = 0
    odd_length = False
    with closing(bounds_of(request, layout)) as bounds:
        for _, text in itertools.islice(bounds, request.most and 2 * request.most):
            digits = len(text.lstrip("-"))
            if not is_integer(text) or digits > INTEGER_DIGITS:
                if is_time(text):
                    break
                continue
            if digits not in EPOCH_UNITS and is_time(text):
                dates += 1
            else:
                others += 1
            odd_length = odd_length or digits not in EPOCH_UNITS
            if odd_length and others > dates + 100:
                break
    return odd_length and others > dates
