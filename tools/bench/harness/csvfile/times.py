"""Rewrites the spellings of a time so that the server can read each in one way only."""

import re
from datetime import date, datetime, timedelta
from typing import Callable

from .request import shown

ABSENT = {"", "null", "na", "n/a", "#n/a", "\\n", "nan", "nat", "none", "unknown", "-"}
# What Slurm has for the start of a job that is waiting, or was cancelled while it waited.
NOT_STARTED = {"unknown", "none"}
ORDERS = {"DMY": "day first", "MDY": "month first", "YMD": "year first"}
SERVER_WORDS = {"infinity", "-infinity", "epoch", "now", "today", "tomorrow", "yesterday"}

# By the number of digits.  Each unit then covers the years from 1973 to 2286.
EPOCH_UNITS = {9: ("seconds", 0), 10: ("seconds", 0), 12: ("milliseconds", 3),
               13: ("milliseconds", 3), 15: ("microseconds", 6), 16: ("microseconds", 6),
               18: ("nanoseconds", 9), 19: ("nanoseconds", 9)}
# As seconds, plain integers of this length stay within the calendar.
INTEGER_DIGITS = 11

NUMBER = re.compile(r"(-?)(\d{1,19})(?:[.,](\d+))?", re.A)
COMPACT = re.compile(r"(\d{4}|\d\d)(\d\d)(\d\d)(?:[T ]|(?=\d{6}$)|$)(.*)", re.A)
DATE = re.compile(r"(\d{1,6})([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?(?:,? ?[Tt ]|$|(?=[Z+-]))(.*)",
                  re.A)
CLOCK = re.compile(r"(\d\d?)(?:([:.])(\d\d?)(?:\2(\d\d?)(?:[.,](\d+))?)?|(\d\d)(\d\d)?(?:\.(\d+))?"
                   r"|(?= ?[ap]\.?m))(?: ?([ap])\.?m\b\.?)?", re.A | re.I)
ZONE = re.compile(r" ?([+-](0?\d|1[0-5])(:?[0-5]\d){0,2})?( ?[a-z][\w/+:-]*){0,1}( BC| AD)?",
                  re.A | re.I)
# Spellings that are left to the server: a month's name, a Julian day, a year's day.
FOR_SERVER = re.compile(
    r"(?=(.*\d){3})(?=.*(?<![a-z])(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?"
    r"|aug(ust)?|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?)(?![a-z]))"
    r"(?=\D*\d+\D+\d)[\w ,./:+-]{7,80}|J\d{6,7}[\d .:T+-]*|\d{4}[.-]\d{3}( [\d .:+-]+)?",
    re.A | re.I)
WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? (?=\d+[-/.]\d)", re.I)


class BadTime(Exception):
    """A value is not a time.  The message quotes it."""


def _date_parts(text: str) -> re.Match[str] | None:
    return DATE.fullmatch(WEEKDAY.sub("", " ".join(text.split())))


def _day(year: str, month: str, day: str) -> str:
    """Return a date in ISO form, or "" if the calendar has none such."""
    number = int(year) + (0 if len(year) > 2 else 2000 if int(year) < 70 else 1900)
    try:
        # The calendar repeats every 400 years, and the server's runs further than Python's.
        date(2000 + number % 400, int(month), int(day))
    except ValueError:
        return ""
    return f"{number:04}-{int(month):02}-{int(day):02}" if number else ""


def readings(text: str) -> dict[str, str]:
    """Return the dates that a value such as 01/05/2024 may mean, by order of its fields."""
    parts = _date_parts(text)
    if not parts or len(parts[1]) > 2:
        return {}
    a, b, c = parts[1], parts[3], parts[4]
    days = {"DMY": _day(c, b, a), "MDY": _day(c, a, b)} if len(c) > 1 else {}
    if len(a) == 2 and len(c) <= 2:
        days["YMD"] = _day(a, b, c)
    return {order: day for order, day in days.items() if day}


def _clock(text: str) -> str | None:
    """Return what follows a date in ISO form, or None if it is not a time of day and a zone."""
    clock = CLOCK.match(text)
    zone = text[clock.end():] if clock else text
    if not ZONE.fullmatch(zone):
        return None
    if not clock:
        return f" 00:00:00 {zone}" if zone else " 00:00:00"
    hour, minute, second = int(clock[1]), int(clock[3] or clock[6] or 0), int(
        clock[4] or clock[7] or 0)
    fraction = clock[5] or clock[8]
    if clock[9]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if clock[9] in "pP" else 0)
    if minute > 59 or second > 60 or (hour, minute, second) > (24, 0, 0):
        return None
    return f" {hour:02}:{minute:02}:{second:02}{'.' + fraction[:9] if fraction else ''}{zone}"


class TimeReader:
    """Reads a file's times, and keeps remarks on what it took them for.

    `order` is called with a value whose year does not come first, and names one of ORDERS.
    With `integers`, the bounds are plain integers, and are laid on the axis of time.
    """

    def __init__(self, order: Callable[[str], str], integers: bool = False) -> None:
        self.order = order
        self.integers = integers
        self.remarks: dict[str, None] = {}
        self.unit = ""

    def read(self, text: str) -> str:
        """Return a time as the server should get it, or "" for an absent one."""
        if self.integers and text.lower() not in ABSENT:
            return self._integer(text)
        if len(text) == 19 and text[4::3] == "-- ::":
            try:
                datetime.fromisoformat(text)
                return text
            except ValueError:
                pass
        text = " ".join(text.split())
        if text.lower() in ABSENT:
            return ""
        if text.lower() in SERVER_WORDS:
            return text.lower()
        time = self._written(text) or self._epoch(text)
        if time:
            return time
        if FOR_SERVER.fullmatch(text):
            self.remarks["some times left to the server, which reads 01-May-24 as 2024"] = None
            return text
        if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):
            raise BadTime(f"{shown(text)} is not a time; if it is a spreadsheet's count of days,"
                          " format the column as yyyy-mm-dd hh:mm:ss and save it again")
        raise BadTime(f"{shown(text)} is not a time; write times as 2024-05-01 12:00:00 or as"
                      " seconds since 1970, and leave an open end empty")

    def _integer(self, text: str) -> str:
        if not is_integer(text) or len(text) > INTEGER_DIGITS:
            raise BadTime(f"{shown(text)} is not an integer of up to {INTEGER_DIGITS} digits,"
                          " as the other bounds are")
        self.remarks["the bounds are integers, each loaded as so many seconds since 1970"] = None
        return f"{datetime(1970, 1, 1) + timedelta(seconds=int(text))}"

    def _written(self, text: str) -> str:
        if parts := _date_parts(text):
            rest = parts[5]
            if len(parts[1]) > 2:
                day = _day(parts[1], parts[3], parts[4])
            elif days := readings(text):
                order = self.order(text)
                if order not in days:
                    raise BadTime(f"{shown(text)} is not a date with the {ORDERS[order]}")
                day = days[order]
            else:
                return ""
        elif parts := COMPACT.fullmatch(text):
            if text.isdecimal() and len(text) == 12:
                return ""
            day, rest = _day(parts[1], parts[2], parts[3]), parts[4]
            if day and len(parts[1]) == 2:
                self.remarks["six digits read as year, month and day"] = None
        else:
            return ""
        clock = _clock(rest)
        return day + clock if day and clock else ""

    def _epoch(self, text: str) -> str:
        number = NUMBER.fullmatch(text)
        if not number or len(number[2]) not in EPOCH_UNITS:
            return ""
        if re.fullmatch(r"(19|20)\d\d(0[1-9]|1[012])[0-3]\d[0-2]\d[0-5]\d", text):
            raise BadTime(f"{shown(text)} may be a date and time or milliseconds since 1970;"
                          " write times as 2024-05-01 12:00:00")
        unit, places = EPOCH_UNITS[len(number[2])]
        if self.unit not in ("", unit):
            raise BadTime(f"{shown(text)} looks like {unit} since 1970, but earlier numbers"
                          f" like {self.unit}; write all times in one unit")
        self.unit = unit
        self.remarks[f"numbers read as {unit} since 1970"] = None
        micros = int(number[2] + (number[3] or "")[:6].ljust(6, "0")) // 10 ** places
        return f"{datetime(1970, 1, 1) + timedelta(microseconds=-micros if number[1] else micros)}"


def is_time(text: str) -> bool:
    """Say whether a value is a time under some order of day and month."""
    try:
        return bool(TimeReader(lambda value: next(iter(readings(value)))).read(text))
    except BadTime:
        return False


def is_integer(text: str) -> bool:
    return re.fullmatch(r"-?[0-9]+", text) is not None


def is_bound(text: str) -> bool:
    return is_integer(text) or is_time(text)


def is_time_of_day(text: str) -> bool:
    return ":" in text and CLOCK.fullmatch(text) is not None
