"""Prints the rows of the files in CSV as they are understood, with times in UTC."""

import codecs
import csv
import signal
import sys

from ..options import read_options
from .reader import Reader, as_datetime


def main() -> None:
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    options = read_options()
    out = csv.writer(codecs.getwriter("utf-8")(sys.stdout.buffer), lineterminator="\n")
    for path in options.files:
        reader = Reader(options.request(path))
        for block in reader.blocks():
            for *times, key, _ in csv.reader(block.split("\n")[:-1]):
                if any(times):
                    out.writerow([*(as_datetime(time) or time for time in times), key])
        print(f"{path}: {'; '.join(reader.remarks())}.", file=sys.stderr)


if __name__ == "__main__":
    main()
