"""Checks that the includes under a source folder point down, and form no circle.

usage: layers.py SRC

A module is x.c with x.h.  A header that declared another module's functions
would hide the use of that module, so that is a fault too.
"""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

# A file may include those of its own layer and of any later one.
LAYERS = [
    "tide",
    "inspect",
    "planner",
    "planner/aggregate",
    "planner/estimate",
    "planner/match",
    "executor",
    "access",
    "heap",
    "condition",
    "column",
    "maintain",
    "tree",
    "storage",
    "core",
    "compat",
]

# These rely on clang-format's layout: only what is at file level begins in the first column.
COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
INCLUDE = re.compile(r'^#\s*include "(.+)"', re.MULTILINE)
FUNCTION = re.compile(r"^(?!static\b)\w.*\n(\w+)\(", re.MULTILINE)
VARIABLE = re.compile(r"^(?!static\b|extern\b|typedef\b)\w[\w *]*[ *](\w+)(?:\[\w*\])*(?: =|;)",
                      re.MULTILINE)
DECLARATION = re.compile(r"^(?!static\b|typedef\b)\w[\w *]*[ *\n](\w+)(?:\([^;{]*|(?:\[\w*\])*);",
                         re.MULTILINE)

# The text of each file without its comments, by the name that an include gives it
Sources = dict[str, str]


def module_of(file: str) -> str:
    return str(PurePosixPath(file).with_suffix(""))


def layer_of(file: str) -> int | None:
    """The position of the innermost listed folder that holds a file."""
    module = PurePosixPath(module_of(file))
    names = [str(path) for path in (*module.parents[:-1], module)]
    return next((LAYERS.index(name) for name in names if name in LAYERS), None)


def includes(sources: Sources) -> Iterator[tuple[str, str]]:
    """Each file with each of our own headers that it includes."""
    for file, text in sources.items():
        for name in INCLUDE.findall(text):
            beside = str(PurePosixPath(file).parent / name)
            if beside in sources or name in sources:
                yield file, beside if beside in sources else name


def upward_includes(sources: Sources) -> Iterator[str]:
    for file in sources:
        if layer_of(file) is None:
            yield f"{file} is in no layer"
    for file, header in includes(sources):
        own, other = layer_of(file), layer_of(header)
        if own is not None and other is not None and other < own:
            yield f"{file} includes {header}, which is in a higher layer"


def circles(sources: Sources) -> Iterator[str]:
    graph: graphlib.TopologicalSorter[str] = graphlib.TopologicalSorter()
    for file, header in includes(sources):
        if module_of(file) != module_of(header):
            graph.add(module_of(file), module_of(header))
    try:
        graph.prepare()
    except graphlib.CycleError as error:
        yield "a circle of includes: " + " -> ".join(reversed(error.args[1]))


def foreign_declarations(sources: Sources) -> Iterator[str]:
    homes = {
        name: module_of(file)
        for file, text in sources.items() if file.endswith(".c")
        for name in FUNCTION.findall(text) + VARIABLE.findall(text)
    }
    for file, text in sources.items():
        for name in DECLARATION.findall(text):
            if name in homes and homes[name] != module_of(file):
                yield f"{file} declares {name}, which belongs in {homes[name]}.h"


def main() -> int:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    top = Path(sys.argv[1])
    sources = {
        path.relative_to(top).as_posix(): COMMENT.sub("", path.read_text(encoding="utf-8"))
        for path in sorted(top.rglob("*.[ch]"))
    }
    if not sources:
        sys.exit(f"{top} holds no C source")
    faults = [*upward_includes(sources), *circles(sources), *foreign_declarations(sources)]
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
