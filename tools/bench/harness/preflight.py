"""Checks the variables and reads the files through, before anything is built or installed."""

import sys

from .csvfile.reader import Reader
from .options import read_demo_options, read_options


def main() -> None:
    options = read_demo_options() if sys.argv[1:] == ["demo"] else read_options()
    for path in options.files:
        reader = Reader(options.request(path))
        for _ in reader.blocks():
            pass
        print(f"{path}: {'; '.join(reader.remarks())}.", file=sys.stderr)


if __name__ == "__main__":
    main()
