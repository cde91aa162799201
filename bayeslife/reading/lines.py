"""What a line of text shows before its separator is known."""

import csv
import re
from itertools import islice

from bayeslife.reading import spacing
from bayeslife.reading.dates import is_date
from bayeslife.reading.names import understand
from bayeslife.reading.numbers import is_number
from bayeslife.reading.table import HEAD

LONG = 20_000  # a line is judged from this many characters


def head_of(text: str) -> list[str]:
    lines = (match[0].strip()[:LONG] for match in re.finditer(r"[^\n]+", text))
    return list(islice(filter(None, lines), HEAD))


def count_cells(text: str, marks: str) -> int:
    """How many cells the marks leave that are not empty. Making them would take far longer."""
    content = re.sub(rb'"[^"]*"', b"0", b"\n" + text.encode())
    between = f"{marks}\n".encode()
    return content.translate(bytes(b"x "[byte in between] for byte in range(256))).count(b" x")


def pieces_of(line: str) -> list[str]:
    return re.findall(r'[^ \t,;|"]+', line)


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def has_value(line: str) -> bool:
    """Whether a line holds numbers or dates, and does not read as a sentence."""
    cells = [cell.strip(' "') for cell in re.split(r"[\t,;|]", re.sub(r"\([^()]*\)", "", line))]
    words = " ".join(cells).split()
    if words and words[0].endswith(":"):
        return False
    return any(map(_is_value, cells)) or 4 * sum(map(_is_value, words)) >= len(words) > 0


def data_lines(lines: list[str]) -> list[str]:
    """The lines with values, without the titles that have a number in them."""
    data = [line for line in lines if has_value(line)]
    leading = [_is_value(re.split(r"[ \t,;|]", line)[0].strip('"')) for line in data]
    first = leading.index(True) if any(leading) else 0
    return data[first:] if 10 * sum(leading) >= 8 * (len(data) - first) > 8 * first - 30 else data


def cells_of(line: str, separator: str) -> list[str]:
    if separator == " ":
        return spacing.phrases(line) if "  " in line else spacing.words(line)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def roles_of(cells: list[str]) -> set[tuple[str, str]]:
    return {(name.role, name.about) for name in map(understand, cells) if name.role}


def header_separator(line: str) -> str | None:
    """The separator that splits a line into the names of different columns."""
    found = (mark for mark in "\t;|," if len(roles_of(cells_of(line, mark))) > 1)
    return next(found, None)
