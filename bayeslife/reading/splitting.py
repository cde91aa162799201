"""Text into cells: comments, the separator and quotes."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import batched, chain, takewhile

from bayeslife import checks
from bayeslife.errors import DataError
from bayeslife.reading import spacing
from bayeslife.reading.lines import (
    cells_of,
    count_cells,
    data_lines,
    has_value,
    head_of,
    header_separator,
    pieces_of,
    roles_of,
)
from bayeslife.reading.lists import is_list, labelled_lists, list_items
from bayeslife.reading.names import understand
from bayeslife.reading.numbers import counts_rows, is_number
from bayeslife.reading.table import Block, Grid, Log, Options, check_size, tidy
from bayeslife.text import quote

NONE = "\0"  # `tidy` removes it from the text, so it separates nothing
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "none": NONE}

# Not comments: "#,time", "# of units" and a spreadsheet's "#N/A".
_COMMENT = re.compile(
    r"^[ \t]*(?:#+(?![,;\t|#]| ?of |N/A|[A-Z/0]+[!?])|//|%(?!\w)|```)(.*)", re.MULTILINE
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
    if (whole := re.fullmatch(r'\s*"([^"\n]*)"\s*', text)) and not is_number(whole[1]):
        text = text.replace('"', "")  # a list that was copied with its quotes
    lines = head_of(text)
    data = data_lines(lines)
    if not separator and (labelled := labelled_lists(lines, options.decimal)):
        grid = Grid.of_blocks(_in_blocks(iter(labelled)), "")
    elif not separator and is_list(data, lines):
        # Numbers are quoted where commas separate them, as in any comma-separated file.
        between = "," if re.search(r'",|, *"', data[0]) else ""
        grid = Grid.of_blocks(_in_blocks(list_items(text, data, options.decimal)), between)
        grid.is_list = True
    else:
        separator = separator or _separator(lines, data, options.decimal, log)
        _check_cells(text, separator)
        text = _restore_header(text, comments, data, separator)
        grid = Grid.of_blocks(_blocks(text, separator), separator)
    grid.remarks, grid.comments = list(comments.values()), frozenset(comments)
    like_data = [
        row
        for row, line in comments.items()
        if all(map(is_number, pieces_of(line)[:1])) and has_value(line)
    ]
    log.skipped(like_data, "data that are commented out", caution=True)
    log.skipped(sorted(comments.keys() - set(like_data)), "comments")
    return grid


def _check_cells(text: str, separator: str) -> None:
    """Refuse what is too large before it is split."""
    if len(text) > checks.MAX_ROWS:
        rows = count_cells(text, "")
        columns = count_cells(text, separator) // max(rows, 1)
        check_size(columns, what="values in a row")
        check_size(rows, columns)


def is_pasted(text: str) -> bool:
    """Whether a string is data rather than the name of a file."""
    if "\n" in text or "\r" in text.strip():
        return True
    pieces = pieces_of(tidy(text[:2000]).strip().removeprefix("c(").strip("[](){}"))
    return 2 * sum(map(is_number, pieces)) > max(len(pieces), 2) and not re.search(
        r"[/\\]|\.[A-Za-z]{2,4}$", text
    )


def _uncomment(text: str) -> tuple[str, dict[int, str]]:
    """Empty the comment lines, and return their text by row."""
    comments: dict[int, str] = {}
    lines = head_of(text)
    numbered = 2 * sum(bool(re.match(r"#\w*\d", line)) for line in lines) > len(lines)
    if numbered or not any(marker in text for marker in ("#", "//", "%", "```")):
        return text, comments
    row, seen = 1, 0
    for match in _COMMENT.finditer(text):
        row, seen = row + text.count("\n", seen, match.start()), match.start()
        comments[row] = match[1].strip()
    return _COMMENT.sub("", text), comments


def _restore_header(text: str, comments: dict[int, str], data: list[str], separator: str) -> str:
    """Bring back a header that was written as a comment, as `numpy.savetxt` does."""
    if not comments or not data:
        return text
    above = re.split(rf"(?m)^[ \t]*{re.escape(data[0])}", text, maxsplit=1)[0].split("\n")
    if any(
        header_separator(line) or (not understand(line).rank and understand(line).role == "time")
        for line in above
    ):
        return text
    width = len(cells_of(data[0], separator))
    indexed = counts_rows([line.split()[0] for line in data])
    for row in range(len(above) - 1, 0, -1):
        if above[row - 1].strip():
            break
        if row not in comments:
            continue
        cells = cells_of(comments[row], separator)
        # Between spaces, the mark itself may have been the name of an index.
        index = separator == " " and len(cells) == width - 1 and indexed
        if (len(cells) == width or index) and roles_of(cells) and not has_value(comments[row]):
            header = "index  " * index + comments.pop(row)
            return "\n".join([*above[: row - 1], header, text.split("\n", row)[-1]])
    return text


def _separator(lines: list[str], data: list[str], decimal: str | None, log: Log) -> str:
    """The header shows the separator best. Commas and spaces also occur inside numbers."""
    data = [line.replace(",\t", ", ") for line in data]

    def splits_most(mark: str) -> bool:
        # Tabs at the ends of a line are gone, so a few inside have to be enough.
        weight = 5 if mark == "\t" else 2
        return weight * sum(len(cells_of(line, mark)) > 1 for line in data) > len(data)

    headers = [header_separator(line.replace(",\t", ",")) for line in lines if not has_value(line)]
    for mark in "\t;|,":
        named = mark in headers and (not data or any(mark in line for line in data))
        if named or (mark != "," and splits_most(mark)):
            return mark
    gapped = [line for line in data if re.search(r"[^,\s]  +[^,\s]", line)]
    if 2 * len(gapped) > len(data) or any(re.search(r"[\d*+]  +\d", line) for line in gapped):
        return " "
    otherwise_numbers = all(is_number(line) or "\t" in line or "  " in line for line in data)
    for gap in ("\t", "  "):  # a second column that is mostly empty
        if {has_value(line) for line in lines if gap in line and f",{gap}" not in line} == {
            True,
            False,
        } and otherwise_numbers:
            return gap[0]
    numbers = [line for line in data if is_number(line)]
    if 5 * len(numbers) >= 4 * len(data) > 0:
        above = list(takewhile(lambda line: line != numbers[0], lines))
        return _one_column_or_two(numbers, above[-1] if above else "", decimal, log)
    with_comma = [token for line in data for token in spacing.words(line) if "," in token]
    if splits_most(" ") and 5 * sum(map(is_number, with_comma)) >= 4 * len(with_comma):
        return " "
    if splits_most(","):
        return ","
    # What is left is one column with bad cells, or two of which the second is mostly empty.
    rest = [line for line in data if not is_number(line)]
    split = (m for m in "\t;|, " if any(all(map(is_number, cells_of(line, m))) for line in rest))
    return next(split, NONE)


def _one_column_or_two(numbers: list[str], header: str, decimal: str | None, log: Log) -> str:
    """Lines such as 1,419 or 1 419 can be one number or two."""
    mark = " " if any(re.search(r"\d \d", line) for line in numbers) else ","
    pairs = [line.split(mark, 1) for line in numbers if re.search(rf"\d{mark}\d", line)]
    names = cells_of(header, mark)
    if not pairs:
        # "Failures Suspensions" over a second column that is mostly empty.
        two = {("status", "failure"), ("status", "censoring")}
        return " " if roles_of(header.split()) == two and len(header.split()) == 2 else NONE
    padded = any(re.match(r"0\d", second) for _, second in pairs)
    whole_name = mark == " " and understand(header).role == "time"
    title = padded or re.search(r"\s\d", header)
    if len(names) > 1 and not whole_name and (roles_of(names) or not title):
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
    name = understand(header)
    hinted = any(line[-1] in "*+" for line in numbers) or (name.role == "time" or name.tally)
    firsts = [first for first, _ in pairs]
    indexed = counts_rows(firsts) or (set(firsts) == {"0", "1"} and name.rank == 1)
    if not flags and (padded or len(pairs) < len(numbers) or (hinted and not indexed)):
        return NONE
    raise DataError(
        f"The line {quote(mark.join(pairs[0]))} can be one number or two. If it is two, give "
        f"separator={mark!r}. If it is one, give "
        + ("decimal=',' or decimal='.'." if mark == "," else "separator='none'.")
    )


def _blocks(text: str, separator: str) -> Iterator[Block]:
    if separator == " ":
        return _in_blocks(spacing.records(text, data_lines(head_of(text))))
    return _in_blocks(_quoted(text, separator)) if '"' in text else _unquoted(text, separator)


def _in_blocks(records: Iterator[tuple[int, list[str]]]) -> Iterator[Block]:
    for block in batched(records, 500):
        rows, cells = zip(*block, strict=True)
        yield rows, list(map(len, cells)), chain.from_iterable(cells)


def _unquoted(text: str, separator: str) -> Iterator[Block]:
    """Without quotes no parser is needed, and splitting many lines at once is twice as fast."""
    row = 1
    for block in re.finditer(r"(?s).{1,100000}[^\n]*\n?", text):
        lines = block[0].removesuffix("\n").split("\n")
        sizes = [line.count(separator) + 1 for line in lines]
        yield range(row, row + len(lines)), sizes, separator.join(lines).split(separator)
        row += len(lines)


def _quoted(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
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
