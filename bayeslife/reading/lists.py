"""Numbers that run along a line, as in a pasted list."""

import re
from collections.abc import Iterator

from bayeslife.errors import DataError
from bayeslife.reading import spacing
from bayeslife.reading.dates import is_date
from bayeslife.reading.lines import LONG, count_cells, has_value, header_separator, pieces_of
from bayeslife.reading.names import understand
from bayeslife.reading.numbers import is_number
from bayeslife.reading.table import check_size
from bayeslife.text import quote

_QUOTED = re.compile(r'"[^"\n]*"')
_AT_SEMICOLONS, _AT_SPACES = r"[;\t]", r",? +(?![*+ ])|,$"


def is_list(data: list[str], lines: list[str]) -> bool:
    """Whether the numbers run along one line, or along several that are broken after a comma."""
    if not data or any(header_separator(line) for line in lines if line not in data):
        return False
    if len(data) > 1:
        wrapped = all(line[-1] in ",;" for line in data[:-1]) and data[-1][-1] not in ",;"
        return wrapped and all(is_number(p.rstrip(".")) for line in data for p in pieces_of(line))
    line, above = data[0], lines[: lines.index(data[0])]
    pieces = pieces_of(line)
    is_row = bool(above) and len(pieces_of(above[-1])) == len(pieces) <= 3
    is_row |= any(map(is_date, pieces)) or (len(pieces) == 2 and not all(map(is_number, pieces)))
    is_one = len(pieces) <= 2 and " " not in line and is_number(line)
    return not is_row and not is_one


def labelled_lists(lines: list[str], decimal: str | None) -> list[tuple[int, list[str]]]:
    """Lines such as "Failures: 1, 2, 3" as rows that begin with their label."""
    labelled = [re.fullmatch(r"([^\d:=]+?) *[:=] *(\"?\d.*)", line) for line in lines]
    if not lines or not all(
        match and understand(match[1]).role and len(match[0]) < LONG for match in labelled
    ):
        return []
    return [
        (row, [match[1], *(item for _, (item,) in list_items(match[2], [match[2]], decimal))])
        for row, match in enumerate(filter(None, labelled), 1)
    ]


def list_items(text: str, data: list[str], decimal: str | None) -> Iterator[tuple[int, list[str]]]:
    """Each item with the number of its line. What stands in quotes is one item."""
    pattern = _between_items(_QUOTED.sub('"0"', " ".join(data)), decimal)
    marks = {_AT_SEMICOLONS: ";\t", _AT_SPACES: " ", ",": ","}.get(pattern, ", ")
    check_size(count_cells(text, marks), what="values")
    for row, line in enumerate(text.split("\n"), 1):
        if has_value(line[:2000]):
            line = re.sub(",? and ", ", ", line.strip().rstrip(",;."))
            quoted = iter(_QUOTED.findall(line))
            for item in re.split(pattern, _QUOTED.sub('"0"', line)):
                whole = item.replace('"0"', next(quoted)) if '"0"' in item else item
                yield row, [whole.replace('"', "").strip() or "-"]
        elif line.strip():
            yield row, [line]


def _between_items(joined: str, decimal: str | None) -> str:
    """The pattern of what separates the items."""
    tokens = [token.rstrip(",") for token in spacing.words(joined)]
    inner = [token for token in tokens if "," in token]
    if ";" in joined or "\t" in joined:
        pattern = _AT_SEMICOLONS
    elif len(tokens) > 1 and inner and all(map(is_number, inner)):
        pattern = _AT_SPACES
        if ", " in joined and not decimal and 2 * len(inner) <= len(tokens):
            raise DataError(
                f"{quote(inner[0])} in the list can be one number or two. If it is two, put a "
                "space after its comma. If it is one, give decimal=',' or decimal='.'."
            )
    else:
        pattern = (
            ","
            if re.search(r"\d (?!and )[^\W\d]|\d \d{3},", joined)
            else r',|(?<=[\d*+"]) +(?=[\d.<>"-])'
        )
        if pattern != "," and (padded := re.search(r"(?<![\d.])\d+,0\d+", joined)):
            raise DataError(
                f"{quote(padded[0])} in the list looks like one number, but commas also separate "
                "the numbers. Separate them with semicolons or spaces, and give decimal=."
            )
    return pattern
