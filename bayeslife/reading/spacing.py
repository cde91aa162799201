"""Tables whose columns are separated by spaces."""

import re
from collections.abc import Iterator

from bayeslife.data.naming import vocabulary
from bayeslife.reading.flags import WORDS
from bayeslife.reading.header import is_value
from bayeslife.reading.names import understand

# A mark, a unit in brackets or a time of day belongs to the word before it.
_WORD = re.compile(r'"[^"]*"|[^ \t]+(?: [*+](?![^ \t])| \([^)]*\)| \[[^\]]*\]| \d\d?:\d\d[^ \t]*)?')
_PHRASE = re.compile(r"[^ \t]+(?: [^ \t]+)*")
_TITLE = vocabulary("test tests data results table report of for the")
words, phrases = _WORD.findall, _PHRASE.findall


def records(text: str, data: list[str]) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each line. `data` are some of the lines that hold values."""
    gapped = any(len(phrases(line)) > 1 for line in data)
    crowded = any(
        len(parts := words(phrase)) > 1 and all(map(is_value, parts[-2:]))
        for line in data
        for phrase in phrases(line)
    )
    # Where the gaps are wide, a single space is part of a cell.
    cell, other = (_PHRASE, _WORD) if gapped and not crowded else (_WORD, _PHRASE)
    width = max((len(cell.findall(line)) for line in data[len(data) // 10 :]), default=1)
    lines = text.split("\n")
    full = next(
        (line for line in lines if len(cell.findall(line)) == width and line.strip() in data), ""
    )
    for row, line in enumerate(lines, 1):
        cells = cell.findall(line)
        if len(cells) == width:
            full = line if line[-1].isdigit() else full
        elif len(cells) > width:
            cells = other.findall(line) if len(other.findall(line)) == width else cells
        elif cells:
            placed = _by_position(cell, line, full) if "  " in line else None
            fits = len(other.findall(line)) == width
            cells = other.findall(line) if fits and not (placed and cells[1:]) else placed or cells
        if line[:1].isalpha() and "  " not in line and _is_sentence(words(line), width):
            cells = [line]
        yield row, [item.strip('"') for item in cells] if '"' in line else cells


def _is_sentence(cells: list[str], width: int) -> bool:
    """Whether a line is a title or a footnote, and neither a header nor a row of data."""
    lowered, n_values = set(map(str.lower, cells)), sum(map(is_value, cells))
    if cells[0].endswith(":"):
        return True
    if lowered & {"status", "censored"} or 3 * n_values > len(cells) + 1:
        return False
    if len(cells) > width and lowered & _TITLE:
        return True
    if len(cells) > width:
        return not all(understand(cell).role for cell in cells) and not (
            n_values and lowered & WORDS.keys()
        )
    return not n_values and bool(lowered & _TITLE)


def _by_position(cell: re.Pattern[str], line: str, full: str) -> list[str] | None:
    """Put each cell of a short line under the cell of a full line that it overlaps."""
    spans = [match.span() for match in cell.finditer(full)]
    cells = [""] * len(spans)
    for match in cell.finditer(line):
        under = [at for at, (a, b) in enumerate(spans) if a < match.end() and match.start() < b]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = match[0]
    return cells
