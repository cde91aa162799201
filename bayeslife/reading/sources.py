"""From whatever the user gave to a grid of cells: files, streams, encodings."""

import codecs
import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from bayeslife.errors import DataError
from bayeslife.reading import splitting, workbooks
from bayeslife.reading.lines import header_separator
from bayeslife.reading.objects import from_object
from bayeslife.reading.table import Grid, Log, Options, check_size
from bayeslife.text import quote

MAX_BYTES = 1_000_000_000
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1256", "cp932", "cp949", "cp950", "gbk"]
_PACKED = (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"%PDF", b"PAR1", b"\x89", b"\xff\xd8")


@dataclass(frozen=True)
class Source:
    """The name of a source, and its bytes, its text or the Python object."""

    name: str
    content: Any

    @classmethod
    def open(cls, source: Any) -> "Source":
        if isinstance(source, str) and source == "-":
            return cls("standard input", _drain(getattr(sys.stdin, "buffer", sys.stdin)))
        if isinstance(source, str) and splitting.is_pasted(source) and not os.path.exists(source):
            return cls("", source)
        if isinstance(source, str | os.PathLike):
            path = os.path.expanduser(os.fsdecode(source))
            return cls(_name(path), _read_file(path))
        if callable(getattr(type(source), "read", None)) or hasattr(source, "readline"):
            name = getattr(source, "name", "")
            return cls(_name(name) if isinstance(name, str) else "", _drain(source))
        return cls("", bytes(source) if isinstance(source, bytearray) else source)

    def has_sheet(self, name: str) -> bool:
        names = workbooks.sheet_names(self.content) if isinstance(self.content, bytes) else []
        return name.lower() in map(str.lower, names)

    def grid(self, options: Options, log: Log) -> Grid:
        content = self.content
        if isinstance(content, bytes) and workbooks.is_workbook(content):
            grid = workbooks.from_workbook(content, options.sheet, log)
        elif options.sheet is not None:
            raise DataError(f"sheet={options.sheet!r} was given, but this is not a workbook.")
        elif isinstance(content, bytes | str):
            text = content if isinstance(content, str) else _decode(content, options.encoding, log)
            if re.match(r"\s*(<[!?a-zA-Z]|\[?\s*\{\s*\")", text):
                raise DataError("This is HTML, XML or JSON. Save the table as CSV or xlsx.")
            grid = splitting.split(text, options, log)
        else:
            grid = from_object(content)
        return _unpack(grid, options, log)


def _unpack(grid: Grid, options: Options, log: Log) -> Grid:
    """Split lines of CSV that were opened with another separator, and so sit in one column."""
    if grid.cells.shape[1] > 1 or not len(grid.rows) or options.separator:
        return grid
    header = grid.header or []
    if not header_separator([*header, grid.cells[0, 0]][0][:1000].replace("\n", " ")):
        return grid
    return splitting.split("\n".join(header + grid.cells[:, 0].tolist()), options, log)


def _name(path: str) -> str:
    return Path(path).name.encode(errors="replace").decode()


def _read_file(path: str) -> bytes | str:
    try:
        with open(path, "rb") as file:
            _check_bytes(os.fstat(file.fileno()).st_size)
            return _drain(file)
    except FileNotFoundError:
        raise DataError(f"There is no file {path!r}.") from None
    except DataError:
        raise
    except (OSError, ValueError) as error:
        raise DataError(
            f"Cannot read {quote(path)}: {getattr(error, 'strerror', error)}."
        ) from None


def _check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise DataError(
            f"The input is larger than the limit of {MAX_BYTES:,} bytes. "
            "Keep only the columns that are needed, and give equal rows once, with a count."
        )


def _drain(stream: IO[Any]) -> bytes | str:
    """Read to the end, but stop as soon as a limit is passed."""
    blocks, size, rows = [], 0, 0
    try:
        while block := stream.read(1 << 22):
            blocks.append(block)
            size += len(block)
            rows += block.count("\n" if isinstance(block, str) else b"\n")
            _check_bytes(size)
            check_size(rows)
    except DataError:
        raise
    except UnicodeError as error:
        raise DataError(f"Cannot decode the file ({error}). Open it with 'rb'.") from None
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read the stream: {error}.") from None
    return blocks[0][:0].join(blocks) if blocks else b""


def _decode(content: bytes, encoding: str | None, log: Log) -> str:
    if not encoding and content.startswith(_PACKED):
        raise DataError("This is a packed or binary file. Unpack it, or save it as CSV or xlsx.")
    chosen = encoding or _unicode_form(content)
    try:
        text = content.decode(chosen)
    except LookupError:
        raise DataError(f"encoding={encoding!r} is not known. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeError as error:
        if encoding or chosen != "utf-8":
            raise DataError(f"The text is not {chosen} ({error}). Give encoding=.") from None
        chosen = _code_page(content)
        text = content.removeprefix(codecs.BOM_UTF8).decode(chosen, errors="replace")
        log.note(f"The text is not UTF-8 and was read as {chosen} (encoding=).")
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:2000])) > 3:
        raise DataError("This is not text. Save the table as CSV or xlsx, or give encoding=.")
    return text


def _unicode_form(content: bytes) -> str:
    for marks, encoding in _MARKS:
        if content.startswith(marks):
            return encoding
    # In UTF-16 without a mark, every other byte of digits and separators is zero.
    even, odd = (content[start:2000:2].count(0) for start in (0, 1))
    if abs(even - odd) > len(content[:2000]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _code_page(content: bytes) -> str:
    """Digits are the same in all of them, so a wrong guess can spoil only names."""
    from charset_normalizer import from_bytes

    sample = content[:100_000]
    if not re.search(rb"[\x80-\xff]{3}", sample.removeprefix(codecs.BOM_UTF8)):
        return "cp1252"  # a few accents are too little for statistics
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
