"""What calamine does not report of a sheet: its hidden rows, and in ods its merged cells."""

import re
from typing import NamedTuple
from xml.etree import ElementTree

type Range = tuple[tuple[int, int], tuple[int, int]]  # the first and the last (row, column), from 0

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_XLS_SHEET = re.compile(rb"\x09\x08\x10\x00\x00\x06[\x10\x20\x40]\x00")  # its first record
_XLS_ROW = re.compile(rb"(?s)\x08\x02\x10\x00(..).{10}(.)")  # its number and its flags


class Look(NamedTuple):
    """The merged ranges of a sheet, and the numbers of its hidden rows."""

    merged: list[Range]
    hidden: list[int]


def xlsx_look(xml: bytes) -> Look:
    pattern = rb"""<(?:\w+:)?row\s(?=[^>]*\bhidden=["'][1t])[^>]*?\br=["'](\d+)"""
    return Look([], list(map(int, re.findall(pattern, xml))) if b"hidden" in xml else [])


def xls_looks(content: bytes) -> list[Look]:
    sheets = map(_XLS_ROW.findall, _XLS_SHEET.split(content)[1:])
    return [
        Look([], [int.from_bytes(row, "little") + 1 for row, flags in rows if flags[0] & 0x20])
        for rows in sheets
    ]


def ods_looks(xml: bytes) -> list[Look]:
    if not re.search(rb"-spanned|table:visibility", xml):
        return []
    return [_ods_look(table) for table in ElementTree.fromstring(xml).iter(f"{_TABLE}table")]


def _ods_look(table: ElementTree.Element) -> Look:
    def number(element: ElementTree.Element, of: str) -> int:
        return int(element.get(f"{_TABLE}number-{of}", 1))

    look, top = Look([], []), 0
    for row in table.iter(f"{_TABLE}table-row"):
        left, height = 0, number(row, "rows-repeated")
        if row.get(f"{_TABLE}visibility", "visible") != "visible" and any(row.itertext()):
            look.hidden.extend(range(top + 1, top + 1 + min(height, 100)))
        for cell in row:
            down, across = number(cell, "rows-spanned") - 1, number(cell, "columns-spanned") - 1
            if down or across:
                look.merged.append(((top, left), (top + down, left + across)))
            left += number(cell, "columns-repeated")
        top += height
    return look
