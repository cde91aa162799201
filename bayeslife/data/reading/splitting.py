"""Text into cells: comments, the separator, and lists that are no table."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice, takewhile

import numpy as np

from bayeslife.data.reading.dates import is_date
from bayeslife.data.reading.names import understand
from bayeslife.data.reading.numbers import is_number
from bayeslife.data.reading.table import HEAD, Grid, Log, Options, check_size, quote, tidy
from bayeslife.errors import DataError

NONE = "\0"  # `tidy` removes it from the text, so it separates nothing
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "none": NONE}

# Not comments: "#,time", "# of units" and a spreadsheet's "#N/A".
_COMMENT = re.compile(
    r"^[ \t]*(?:#+(?![,;\t|#]| ?of |N/A|[A-Z/0]+[!?])|//|%(?!\w)|```)(.*)", re.MULTILINE
)
_TOKEN = re.compile(
    r'"[^"]*"|[^ \t]+(?: [*+](?![^ \t])| \([^)]*\)| \[[^\]]*\]| \d\d?:\d\d[^ \t]*)?'
)


def split(text: str, options: Options, log: Log) -> Grid:
    """The cells of a text."""
    text = tidy(text).replace("\r\n", "\n").replace("\r", "\n")
    check_size(text.count("\n"))
    separator = options.separator
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        text, separator = text[declared.end() :], separator or declared[1]
    text, comments = _uncomment(text)
    if bracketed := re.fullmatch(r"(\s*)(?:c?\(|[\[{])([-+*\d\s.,;eE]*)[)\]}]\s*", text):
        text = bracketed[1] + bracketed[2]
    lines = _head(text)
    data = _data_lines(lines)
    if not separator and _is_list(data, lines):
        grid = Grid.of_text(_list_items(text, data, options.decimal), "list")
    else:
        separator = separator or _separator(lines, data, options.decimal, log)
        check_size(1, text.count(separator))
        text = _restore_header(text, comments, lines, separator)
        grid = Grid.of_text(_records(text, separator), separator)
    grid.remarks, grid.comments = list(comments.values()), frozenset(comments)
    like_data = [
        row
        for row, line in comments.items()
        if all(map(is_number, _pieces(line)[:1])) and _has_value(line)
    ]
    log.skipped(like_data, "data that are commented out", caution=True)
    log.skipped(sorted(comments.keys() - set(like_data)), "comments")
    return grid


def is_pasted(text: str) -> bool:
    """Whether a string is data rather than the name of a file."""
    if "\n" in text or "\r" in text.strip():
        return True
    pieces = _pieces(tidy(text[:2000]).strip().removeprefix("c(").strip("[](){}"))
    return 2 * sum(map(is_number, pieces)) > max(len(pieces), 2) and not re.search(
        r"[/\\]|\.[A-Za-z]{2,4}$", text
    )


def _head(text: str) -> list[str]:
    lines = (match[0].strip() for match in re.finditer(r"[^\n]{1,100000}", text))
    return list(islice(filter(None, lines), HEAD))


def _pieces(line: str) -> list[str]:
    return re.findall(r'[^ \t,;|"]+', line)


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def _has_value(line: str) -> bool:
    """Whether a line holds numbers or dates, and does not read as a sentence."""
    cells = [cell.strip(' "') for cell in re.split(r"[\t,;|]", re.sub(r"\([^()]*\)", "", line))]
    words = " ".join(cells).split()
    return any(map(_is_value, cells)) or 4 * sum(map(_is_value, words)) >= len(words) > 0


def _data_lines(lines: list[str]) -> list[str]:
    """The lines with values, without the titles that have a number in them."""
    data = [line for line in lines if _has_value(line)]
    leading = [any(map(_is_value, _pieces(line)[:1])) for line in data]
    return data[leading.index(True) :] if any(leading[-3:]) else data


def _uncomment(text: str) -> tuple[str, dict[int, str]]:
    """Empty the comment lines, and return their text by row."""
    comments: dict[int, str] = {}
    lines = _head(text)
    numbered = 2 * sum(bool(re.match(r"#\w*\d", line)) for line in lines) > len(lines)
    if numbered or not any(marker in text for marker in ("#", "//", "%", "```")):
        return text, comments
    row, seen = 1, 0
    for match in _COMMENT.finditer(text):
        row, seen = row + text.count("\n", seen, match.start()), match.start()
        comments[row] = match[1].strip()
    return _COMMENT.sub("", text), comments


def _restore_header(text: str, comments: dict[int, str], lines: list[str], separator: str) -> str:
    """Bring back a header that was written as a comment, as `numpy.savetxt` does."""
    if not comments or not lines or not _has_value(lines[0]):
        return text
    first = text.count("\n", 0, len(text) - len(text.lstrip())) + 1
    width = len(_cells(lines[0], separator))
    for row in sorted((row for row in comments if row < first), reverse=True):
        cells = _cells(comments[row], separator)
        if len(cells) == width and _roles(cells) and not _has_value(comments[row]):
            return "\n" * (row - 1) + comments.pop(row) + "\n" + text.split("\n", row)[-1]
    return text


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return _TOKEN.findall(line)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _roles(cells: list[str]) -> set[tuple[str, str]]:
    return {(name.role, name.about) for name in map(understand, cells) if name.role}


def header_separator(line: str) -> str | None:
    """The separator that splits a line into the names of different columns."""
    found = (mark for mark in "\t;|," if len(_roles(_cells(line, mark))) > 1)
    return next(found, None)


def _separator(lines: list[str], data: list[str], decimal: str | None, log: Log) -> str:
    """The header shows the separator best. Commas and spaces also occur inside numbers."""
    data = [line.replace(",\t", ", ") for line in data]

    def splits_most(mark: str) -> bool:
        return 2 * sum(len(_cells(line, mark)) > 1 for line in data) > len(data)

    headers = [header_separator(line.replace(",\t", ",")) for line in lines if not _has_value(line)]
    for mark in "\t;|,":
        named = mark in headers and (not data or any(mark in line for line in data))
        if named or (mark != "," and splits_most(mark)):
            return mark
    numbers = [line for line in data if is_number(line)]
    if 5 * len(numbers) >= 4 * len(data) > 0:
        above = list(takewhile(lambda line: line != numbers[0], lines))
        return _one_column_or_two(numbers, above[-1] if above else "", decimal, log)
    with_comma = [token for line in data for token in _TOKEN.findall(line) if "," in token]
    if splits_most(" ") and 5 * sum(map(is_number, with_comma)) >= 4 * len(with_comma):
        return " "
    if splits_most(","):
        return ","
    # What is left is one column with bad cells, or two of which the second is mostly empty.
    rest = [line for line in data if not is_number(line)]
    split = (m for m in "\t;|, " if any(all(map(is_number, _cells(line, m))) for line in rest))
    return next(split, NONE)


def _one_column_or_two(numbers: list[str], header: str, decimal: str | None, log: Log) -> str:
    """Lines such as 1,419 or 1 419 can be one number or two."""
    mark = " " if any(re.search(r"\d \d", line) for line in numbers) else ","
    pairs = [line.split(mark, 1) for line in numbers if re.search(rf"\d{mark}\d", line)]
    names = _cells(header, mark)
    if not pairs:
        # "Failures Suspensions" over a second column that is mostly empty.
        two = {("status", "failure"), ("status", "censoring")}
        return " " if _roles(header.split()) == two and len(header.split()) == 2 else NONE
    padded = any(re.match(r"0\d", second) for _, second in pairs)
    whole_name = mark == " " and understand(header).role == "time"
    if len(names) > 1 and all(names) and not whole_name and (_roles(names) or not padded):
        return mark
    flags = len(pairs) == len(numbers) > 1 and all(second in ("0", "1") for _, second in pairs)
    if mark == "," and decimal:
        grouped = all(re.match(r"\d{3}(?!\d)", second) for _, second in pairs)
        return NONE if decimal == "," or grouped else ","
    if flags and not understand(header).role:
        log.note(
            f"Lines such as {quote(numbers[0])} were read as two columns. "
            "If the comma is a decimal mark, give decimal=','.",
            caution=True,
        )
        return mark
    if not flags and (padded or len(pairs) < len(numbers) or understand(header).role):
        return NONE
    raise DataError(
        f"The line {quote(mark.join(pairs[0]))} can be one number or two. If it is two, give "
        f"separator={mark!r}. If it is one, give "
        + ("decimal=',' or decimal='.'." if mark == "," else "separator='none'.")
    )


def _is_list(data: list[str], lines: list[str]) -> bool:
    """Whether the numbers run along one line, or along several that are broken after a comma."""
    if not data or any(header_separator(line) for line in lines if line not in data):
        return False
    if len(data) > 1:
        wrapped = all(line[-1] in ",;" for line in data[:-1]) and data[-1][-1] not in ",;"
        return wrapped and all(is_number(p.rstrip(".")) for line in data for p in _pieces(line))
    line, above = data[0], lines[: lines.index(data[0])]
    pieces = _pieces(line)
    is_row = bool(above) and len(_pieces(above[-1])) == len(pieces) <= 3
    is_row |= any(map(is_date, pieces)) or (len(pieces) == 2 and not all(map(is_number, pieces)))
    is_one = len(pieces) <= 2 and " " not in line and is_number(line)
    return not is_row and not is_one


def _list_items(text: str, data: list[str], decimal: str | None) -> Iterator[tuple[int, list[str]]]:
    joined = " ".join(data)
    tokens = [token.rstrip(",") for token in _TOKEN.findall(joined)]
    inner = [token for token in tokens if "," in token]
    if ";" in joined or "\t" in joined:
        pattern = r"[;\t]"
    elif len(tokens) > 1 and inner and all(map(is_number, inner)):
        pattern = r",? +(?![*+ ])|,$"
        if ", " in joined and not decimal and 2 * len(inner) <= len(tokens):
            raise DataError(
                f"{quote(inner[0])} in the list can be one number or two. If it is two, put a "
                "space after its comma. If it is one, give decimal=',' or decimal='.'."
            )
    else:
        pattern = (
            ","
            if re.search(r"\d (?!and )[^\W\d]|\d \d{3},", joined)
            else r",|(?<=[\d*+]) +(?=[\d.<>-])"
        )
        if pattern != "," and (padded := re.search(r"(?<![\d.])\d+,0\d+", joined)):
            raise DataError(
                f"{quote(padded[0])} in the list looks like one number, but commas also separate "
                "the numbers. Separate them with semicolons or spaces, and give decimal=."
            )
    for row, line in enumerate(text.split("\n"), 1):
        if _has_value(line[:2000]):
            items = re.split(pattern, re.sub(",? and ", ", ", line.strip().rstrip(",;.")))
            yield from ((row, [item.strip(' "') or "-"]) for item in items)
        elif line.strip():
            yield row, [line]


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        yield from _spaced(text)
        return
    # StringIO would hold four bytes for each character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    row = 1
    try:
        for cells in reader:
            if reader.line_num > row:
                _check_quotes(cells, separator, row)
            yield row, cells
            row = reader.line_num + 1
    except csv.Error as error:
        raise DataError(
            f"Row {row} cannot be split into cells ({error}). Check its quotes, or give separator=."
        ) from None


def _check_quotes(cells: list[str], separator: str, row: int) -> None:
    """A quote that is never closed would swallow the rows below it."""
    for line in (line for cell in cells for line in cell.split("\n")[1:]):
        inside = line.split(separator)
        if len(inside) >= len(cells) and any(is_number(cell.strip()) for cell in inside):
            raise DataError(
                f"Row {row} opens a quote that runs over the data below it ({quote(line)}). "
                "Close or remove the quote."
            )


def _spaced(text: str) -> Iterator[tuple[int, list[str]]]:
    """Split at runs of spaces. In aligned columns, position shows which cells are empty."""
    data = _data_lines(_head(text))
    width = max((len(_TOKEN.findall(line)) for line in data), default=1)
    wide = [len(re.split(r"\s{2,}", line)) for line in data]
    if 1 < max(wide, default=1) == min(wide) < width:
        width = wide[0]
    full = ""
    for row, line in enumerate(text.split("\n"), 1):
        cells = _TOKEN.findall(line)
        if len(cells) > width == len(phrases := re.split(r"\s{2,}", line.strip())):
            cells = phrases
        elif len(cells) == width:
            full = line
        elif 0 < len(cells) < width and "  " in line:
            cells = _aligned(line, full) or cells
        yield row, [cell.strip('"') for cell in cells] if '"' in line else cells


def _aligned(line: str, full: str) -> list[str] | None:
    spans = np.array([token.span() for token in _TOKEN.finditer(full)]).reshape(-1, 2)
    cells = [""] * len(spans)
    for token in _TOKEN.finditer(line):
        under = np.flatnonzero((spans[:, 0] < token.end()) & (token.start() < spans[:, 1]))
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = token[0]
    return cells
