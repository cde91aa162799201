"""Cells from a workbook, and the choice of its sheet."""

import html
import io
import posixpath
import re
import zipfile
from itertools import chain, repeat, zip_longest
from xml.etree import ElementTree

import numpy as np

from bayeslife.errors import DataError
from bayeslife.reading.header import is_value
from bayeslife.reading.looks import Look, Range, ods_looks, xls_looks, xlsx_look
from bayeslife.reading.names import understand
from bayeslife.reading.objects import from_columns
from bayeslife.reading.table import HEAD, Grid, Log, check_size
from bayeslife.text import listing, quote

MAX_UNPACKED = 500_000_000
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ADDRESS = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)(\d+)""")
# Errors, and formulas that were saved without their value.
_FAULT = re.compile(
    rb"""(<(?:\w+:)?c\s[^>]*?\bt=["']e["'][^>]*>)"""
    rb"""(?:<(?:\w+:)?f\b[^>]*>(?:[^<]*</[^>]*>)?)?<[^>]*>([^<]*)"""
    rb"""|(<c\s(?![^>]*t="str")[^>]*>)<f>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>"""
)
# The BOOLERR and FORMULA records of xls, where they hold an error.
_XLS_ERROR = re.compile(rb"(?s)\x05\x02\x08\x00.{7}\x01|\x06\x00.{8}\x02\x00.\x00{3}\xff\xff")

type Faults = dict[tuple[int, int], str]


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLE))


def from_workbook(content: bytes, sheet: str | int | None, log: Log) -> Grid:
    """The cells of the chosen sheet, or of the only one that holds data."""
    loaded = _load(content)
    sheets = {name: grid for name, (grid, _) in loaded.items()}
    name = _only_sheet(sheets, log) if sheet is None else _chosen_sheet(list(sheets), sheet)
    log.note(f"Read the sheet {quote(name)}.")
    merged, hidden = loaded[name][1]
    _fill(sheets[name], merged, log)
    if hidden := [row for row in hidden if (sheets[name].cells[row - 1 : row] != "").any()]:
        log.note(f"Hidden rows were read like the others: {listing(hidden)}.", caution=True)
    if _hides_errors(content) and (sheets[name].cells == "").any():
        log.note(
            "The workbook holds errors such as #N/A, which in xls and ods are read as empty cells. "
            "Check that none is among the data, or save it as xlsx.",
            caution=True,
        )
    return sheets[name]


def _fill(grid: Grid, merged: list[Range], log: Log) -> None:
    """Give each cell of a merged range the value that it shows. Titles and headers stay single."""
    for (top, left), (bottom, right) in merged:
        if top >= len(grid.rows) or not any(map(is_value, grid.cells[top].tolist())):
            continue
        if left < grid.cells.shape[1] and grid.cells[top, left]:
            area = np.s_[top : bottom + 1, left : right + 1]
            # A merged count may be that of each row or of all, and a row may only be tall.
            names = map(understand, grid.cells[: min(top, HEAD), left].tolist())
            tall = bottom > top and (grid.cells[top + 1 : top + 2] == "").all()
            if tall or any(name.tally or name.role == "count" for name in names):
                log.note(f"The merged cell in row {top + 1} counts for each of its rows.", True)
            grid.cells[area], grid.typed[area] = grid.cells[top, left], grid.typed[top, left]
            log.note("Merged cells fill their range.")


def _hides_errors(content: bytes) -> bool:
    if content.startswith(_OLE):
        return bool(_XLS_ERROR.search(content))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        is_ods = "content.xml" in archive.namelist()
        return is_ods and b'value-type="error"' in archive.read("content.xml")


def sheet_names(content: bytes) -> list[str]:
    return list(_load(content)) if is_workbook(content) else []


def _load(content: bytes) -> dict[str, tuple[Grid, Look]]:
    from python_calamine import CalamineWorkbook

    try:
        faults, looks = _inspect(content) if content.startswith(_ZIP) else ({}, xls_looks(content))
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            sheets = {}
            for name, look in zip(
                book.sheet_names, chain(looks, repeat(Look([], []))), strict=False
            ):
                sheet = book.get_sheet_by_name(name)
                rows = []
                if sheet.end:
                    check_size(sheet.end[0] + 1, sheet.end[1] + 1)
                    rows = sheet.to_python(skip_empty_area=False)
                look = look._replace(
                    merged=look.merged or (rows and sheet.merged_cell_ranges) or []
                )
                sheets[name] = _grid(rows, faults.get(name, {})), look
            return sheets
    except (DataError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine is no `Exception`
        raise DataError(
            f"This is not a workbook that can be read ({error}). It may be damaged, protected by a "
            "password, filled far beyond its data, or another kind of archive. Save it as CSV."
        ) from None


def _grid(rows: list, faults: Faults) -> Grid:
    """Calamine gives errors as empty cells, which would pass for censoring or an empty row."""
    for (row, column), text in faults.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    return from_columns(list(zip_longest(*rows)), None)


def _inspect(content: bytes) -> tuple[dict[str, Faults], list[Look]]:
    """Check the size before calamine, which allocates every cell up to the farthest one."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > MAX_UNPACKED:
            raise DataError(
                f"The workbook unpacks to {size:,} bytes, and the limit is {MAX_UNPACKED:,}. "
                "Save the sheet of data as CSV."
            )
        if "content.xml" in archive.namelist():
            return {}, ods_looks(archive.read("content.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        parts = {link.get("Id"): link.get("Target", "") for link in links}
        faults, looks = {}, []
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(
            ".//{*}sheet"
        ):
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            xml = archive.read(posixpath.join("xl", parts[link]).lstrip("/"))
            faults[sheet.get("name", "")] = _scan(xml)
            looks.append(xlsx_look(xml))
        return faults, looks


def _scan(xml: bytes) -> Faults:
    letters, height = set(), 0
    for match in _ADDRESS.finditer(xml):
        letters.add(match[1])
        height = max(height, int(match[2]))
    check_size(height, max(map(_column_number, letters), default=1))
    faults = {}
    for match in _FAULT.finditer(xml) if b"</f>" in xml or b">#" in xml else ():
        if address := _ADDRESS.match(match[1] or match[3]):
            text = match[2] if match[1] else b"=" + match[4]
            faults[int(address[2]) - 1, _column_number(address[1]) - 1] = html.unescape(
                text.decode()
            )
    return faults


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**place for place, code in enumerate(letters.upper()[::-1]))


def _chosen_sheet(names: list[str], sheet: str | int) -> str:
    for name in names:
        if isinstance(sheet, str) and name.strip().lower() == sheet.strip().lower():
            return name
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise DataError(
        f"sheet={sheet!r} is not in the workbook. Give a number from 1, or a name: "
        f"{listing([quote(name) for name in names], 30)}."
    )


def _only_sheet(sheets: dict[str, Grid], log: Log) -> str:
    heads = {name: grid.cells[:HEAD].tolist() for name, grid in sheets.items()}
    sizes = {name: sum(any(map(is_value, row)) for row in head) for name, head in heads.items()}
    filled = [name for name in sheets if sizes[name]] or list(sheets)[:1]
    named = [name for name in filled if any(map(_is_header, heads[name]))]
    tables = [name for name in filled if name in named or sizes[name] > 2] or filled
    if len(tables) != 1:
        raise DataError(
            f"The sheets {listing([quote(name) for name in tables], 30)} all hold numbers. Choose "
            "one with sheet=. If another lists units that did not fail, name it with suspensions=."
        )
    if others := [quote(name) for name in sheets if name != tables[0] and heads[name]]:
        log.note(f"Other sheets were not read: {listing(others)} (sheet=).", len(filled) > 1)
    return tables[0]


def _is_header(cells: list[str]) -> bool:
    names = [understand(cell) for cell in cells if len(cell) < 30]
    return not any(map(is_value, cells)) and any(
        n.role in ("time", "lower") or n.tally for n in names
    )
