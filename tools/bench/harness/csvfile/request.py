"""What the user asks of the reader, and how the reader declines."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Request:
    """A file, the most rows to take from it, and the values of COLUMNS and DATESTYLE.

    The measure is None if none is wanted, and "" if the reader is to find one.
    """

    path: Path
    most: int | None = None
    columns: tuple[str, ...] = ()
    date_order: str = ""
    measure: str | None = None

    @property
    def is_bed(self) -> bool:
        """Say whether the file's name promises a sequence, a start and an end in each row."""
        return self.path.name.lower().removesuffix(".gz").endswith(
            (".bed", ".bedgraph", ".narrowpeak", ".broadpeak"))


class Refusal(SystemExit):
    """Ends the program with a message that says where the file is at fault."""

    def __init__(self, path: Path, problem: str, line: int = 0) -> None:
        super().__init__(f"{path}, line {line}: {problem}" if line else f"{path}: {problem}")


def shown(text: str) -> str:
    """Return a piece of a file as a message may quote it: short, and safe for a terminal."""
    printable = "".join(char if char.isprintable() else "?" for char in text[:60])
    return f'"{printable}{"..." if text[60:] else ""}"'
