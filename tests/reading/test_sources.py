"""Files, encodings, workbooks, frames and limits."""

import datetime
import gzip
import io
import itertools
import random
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
import xlwt
from odf import opendocument
from odf.table import TableRow

import bayeslife as bl
from bayeslife import checks
from bayeslife.reading import sources, workbooks

TESTS = Path(__file__).parents[1]
CELLS = bl.datasets.table("aluminium_cells")
EXPECTED = bl.LifeData.right_censored(CELLS["time"], CELLS["status"])
SMALL = bl.LifeData.right_censored([5, 12.5, 30], [1, 1, 0])
ROWS = [["time", "status"], [5, 1], [12.5, 1], [30, 0]]
CSV = "time,status\n5,1\n12.5,1\n30,0\n"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("path", sorted((TESTS / "files").iterdir()), ids=lambda path: path.name)
def test_every_layout_gives_the_aluminium_cells(path):
    options = {"failure_code": 1} if path.name == "ambiguous_flag.csv" else {}
    data = bl.read(path, **options)
    scale = 1000 if path.name == "thousands_days.csv" else 1
    np.testing.assert_allclose(data.lower, scale * EXPECTED.lower, rtol=1e-15)
    np.testing.assert_allclose(data.upper, scale * EXPECTED.upper, rtol=1e-15)
    assert (data.n_units, data.name) == (20, path.name)


def test_the_ambiguous_flag_names_its_option():
    with pytest.raises(bl.DataError, match=r"ambiguous_flag\.csv.*'cens'.*failure_code="):
        bl.read(TESTS / "files" / "ambiguous_flag.csv")


@pytest.mark.parametrize("name", bl.datasets.names())
def test_every_data_set_survives_every_way_of_saving(name):
    table = bl.datasets.table(name)
    with warnings.catch_warnings(action="ignore"):
        expected = bl.datasets.load(name)
    marks = [(",", "."), (",", ","), (";", ","), (";", "."), ("\t", ","), (" ", "."), (" ", ",")]
    encodings = itertools.cycle(["utf-8-sig", "utf-16", "cp1252", "utf-16-be", "utf-32"])
    ends = itertools.cycle(["\n", "\r\n", "\r"])
    for (separator, decimal), index, title in itertools.product(marks, [0, 1], ["", "Prüfung 4\n"]):
        text = title + table.to_csv(sep=separator, decimal=decimal, index=bool(index))
        content = text.replace("\n", next(ends)).encode(next(encodings))
        assert bl.read(content) == expected, text


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8"])
def test_a_header_in_another_script(encoding):
    content = "Наработка;Состояние\n5;отказ\n12,5;отказ\n30;работает\n".encode(encoding)
    options = {"time": "Наработка", "status": "Состояние", "failure_code": "отказ"}
    assert bl.read(content, **options) == SMALL
    assert bl.read(content, encoding=encoding, **options) == SMALL


def test_streams_and_standard_input(monkeypatch):
    assert bl.read(io.StringIO(CSV)) == bl.read(io.BytesIO(workbook(a=ROWS))) == SMALL
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CSV.encode("utf-16"))))
    data = bl.read("-")
    assert (data, data.name) == (SMALL, "standard input")


@pytest.mark.parametrize("name", ["pumps.csv", "2024", "1.5", "test 1 2.csv", "1 2 3/a", "rig 4"])
def test_a_missing_file_is_not_pasted_text(name):
    with pytest.raises(bl.DataError, match="no file"):
        bl.read(name)


def test_what_is_no_table_is_refused(tmp_path):
    noise = random.Random(1).randbytes(3000)
    for source in (tmp_path, gzip.compress(CSV.encode()), workbook(a=ROWS)[:900], noise, None, 5):
        with pytest.raises(bl.DataError):
            bl.read(source)


def test_suspensions_from_a_second_source(tmp_path):
    (tmp_path / "left.txt").write_text("30\n")
    assert bl.read("5\n12.5", suspensions=tmp_path / "left.txt") == SMALL
    assert bl.read([5, 12.5], suspensions=[30]) == SMALL
    book = workbook(F=[["hours"], [5], [12.5]], S=[["hours"], [30]])
    assert bl.read(book, sheet="F", suspensions="S") == SMALL
    with pytest.raises(bl.DataError, match=r"suspensions=.*Row 2.*should all be suspensions"):
        bl.read([5], suspensions=CSV)
    with pytest.raises(bl.DataError, match=r"'days'.*'hours'"):
        bl.read("hours\n5", suspensions="days\n7")


def test_each_kind_of_workbook(tmp_path):
    for name in ("cells.xlsx", "cells.ods"):
        CELLS.to_excel(tmp_path / name, startrow=2, startcol=1)
        assert bl.read(tmp_path / name) == EXPECTED
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    for (row, column), value in np.ndenumerate(np.array(ROWS, dtype=object)):
        sheet.write(row, column, value)
    book.save(tmp_path / "old.xls")
    assert bl.read(tmp_path / "old.xls") == SMALL
    sheet.row(4).set_cell_error(0, "#DIV/0!")
    book.save(tmp_path / "old.xls")
    with pytest.warns(bl.DataWarning, match="holds errors"):
        assert bl.read(tmp_path / "old.xls") == SMALL


def test_the_sheet_is_found_or_asked_for():
    assert bl.read(workbook(notes=[["Read me"]], empty=[], data=ROWS)) == SMALL
    with pytest.warns(bl.DataWarning, match="'notes'"):
        assert bl.read(workbook(notes=[["Version", 2]], data=ROWS)) == SMALL
    two = workbook(A=[["time"], [1]], B=ROWS)
    with pytest.raises(bl.DataError, match=r"'A' and 'B'.*sheet="):
        bl.read(two)
    assert bl.read(two, sheet="b") == bl.read(two, sheet=2) == bl.read(two, sheet="2") == SMALL
    with pytest.raises(bl.DataError, match="'A' and 'B'"):
        bl.read(two, sheet=0)


@pytest.mark.parametrize("cell", ["#DIV/0!", "=A3*2"])
def test_an_error_in_a_cell_does_not_pass_for_censoring(cell):
    with pytest.raises(bl.DataError, match="Row 3, column 'upper' holds") as refusal:
        bl.read(workbook(a=[["lower", "upper"], [1, 2], [3, cell], [4, 5]]))
    assert cell in str(refusal.value)


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_merged_cells_fill_their_range_and_hidden_rows_are_noted(kind):
    rows = [["Test", "", ""], ["kv", "lower", "upper"], [30, 1, 2], ["", 3, ""], [34, 4, 5]]
    merged, file = [(0, 0, 0, 2), (2, 3, 0, 0), (3, 3, 1, 2)], io.BytesIO()
    cells = [(at, cell) for at, cell in np.ndenumerate(np.array(rows, object)) if cell]
    if kind == "xlsx":
        book = openpyxl.load_workbook(io.BytesIO(workbook(a=[], b=rows)))
        for top, bottom, left, right in merged:
            book["b"].merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
        book["b"].row_dimensions[5].hidden = True
    elif kind == "xls":
        (book := xlwt.Workbook()).add_sheet("a")
        sheet = book.add_sheet("b", cell_overwrite_ok=True)
        for area in merged:
            sheet.merge(*area)
        for at, cell in cells:
            sheet.write(*at, cell)
        sheet.row(4).hidden = True
    else:
        pd.DataFrame(rows).to_excel(file, engine="odf", header=False, index=False)
        book, file = opendocument.load(file), io.BytesIO()
        lines = book.spreadsheet.getElementsByType(TableRow)
        for top, bottom, left, right in merged:
            lines[top].childNodes[left].setAttribute("numberrowsspanned", bottom - top + 1)
            lines[top].childNodes[left].setAttribute("numbercolumnsspanned", right - left + 1)
        lines[4].setAttribute("visibility", "collapse")
    book.save(file)
    with pytest.warns(bl.DataWarning, match="Hidden rows were read like the others: 5"):
        data = bl.read(file.getvalue())
    assert data == bl.LifeData.interval([1, 3, 4], [2, 3, 5])
    assert list(data.columns["kv"]) == [30, 30, 34]


def test_a_merged_count_is_announced():
    book = openpyxl.load_workbook(io.BytesIO(workbook(a=[["time", "count"], [5, 3], [7]])))
    book["a"].merge_cells("B2:B3")
    book.save(file := io.BytesIO())
    with pytest.warns(bl.DataWarning, match="merged cell in row 2"):
        assert bl.read(file.getvalue()).n_units == 6


def test_a_nevada_chart_with_dates_for_names():
    months = list(pd.date_range("2024-01-01", periods=3, freq="MS"))
    rows = [["Month", "Shipped", *months[1:]], [months[0], 20, 2, 3], [months[1], 25, None, 1]]
    expected = bl.LifeData.interval([0, 1, 0, 2, 1], [1, 2, 1, np.inf, np.inf], [2, 3, 1, 15, 24])
    assert bl.read(workbook(a=rows)) == bl.read(pd.DataFrame(rows[1:], columns=rows[0])) == expected


def test_typed_cells_are_not_read_again_as_text():
    book = workbook(a=[["time"], [468], [1.419], ["2,5"]])
    assert list(bl.read(book).lower) == list(bl.read(book, decimal=",").lower) == [468, 1.419, 2.5]
    day = datetime.date(2024, 1, 2)
    book = workbook(a=[["start", "end"], [day, datetime.datetime(2024, 2, 1, 12)]])
    assert list(bl.read(book).lower) == [30.5]


@pytest.mark.parametrize(
    "source",
    [
        pd.DataFrame({"Time": [5, 12.5, 30], "censored": [False, False, True]}),
        pd.DataFrame({"time": [5, 12.5, 30], "status": pd.array([1, 1, 0], "Int64")}),
        pd.DataFrame({"time": [5, 12.5, 30], "state": pd.Categorical([*"FFS"])}).set_index("time"),
        pd.DataFrame({"time": pd.to_timedelta([5, 12.5, 30], "D"), "event": [1, 1, 0]}),
        pl.DataFrame({"time": [5, 12.5, 30.0], "failed": [True, True, False]}, strict=False),
        pl.LazyFrame({"time": ["5", "12,5", "30"], "status": [*"FFS"]}),
        pd.Series(["5", 12.5, "30+"]),
        pl.Series("hours", ["5", "12.5", "30*"]),
        {"failures": [5, 12.5], "suspensions": np.array([30])},
        [{"time": time, "status": status} for time, status in ROWS[1:]],
        [(5, "F"), (12.5, "F"), (30, "S")],
        np.array([(5, 1), (12.5, 1), (30, 0)], dtype=[("time", float), ("status", int)]),
        ROWS,
        SMALL.to_frame(),
    ],
    ids=lambda source: type(source).__name__,
)
def test_python_objects(source):
    assert bl.read(source) == SMALL


def test_numbers_keep_every_digit():
    times = np.random.default_rng(1).lognormal(0, 20, 1000)
    for source in (times, list(times), pd.Series(times), "\n".join(map(str, times))):
        assert bl.read(source) == bl.LifeData.complete(times)


@pytest.mark.parametrize(
    "source",
    [[5, None, 7], pd.Series([5, np.nan, 7]), np.ma.array([5, 6, 7], mask=[0, 1, 0]), [5, -1, 7]],
)
def test_a_gap_in_a_list_is_refused(source):
    with pytest.raises(bl.DataError, match="Row 2"):
        bl.read(source)


def test_limits(monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = 5, "stray"
    book.save(sparse := io.BytesIO())
    with pytest.raises(bl.DataError, match="limit of 100,000,000 cells"):
        bl.read(sparse.getvalue())
    with pytest.raises(bl.DataError, match="20,000,000 rows"):
        bl.read(b"1\n" * 21_000_000)
    monkeypatch.setattr(checks, "MAX_ROWS", 1000)
    with pytest.raises(bl.DataError, match="1,000 rows"):
        bl.read(itertools.count(1))
    for mark, options in itertools.product(
        [", ", " ", ";"], [{}, {"time": "all", "separator": " "}]
    ):
        with pytest.raises(bl.DataError, match="more than 1,000 values"):
            bl.read(f"{mark} ".join(["1.5"] * 1500), **options)
    monkeypatch.setattr("bayeslife.reading.table.MAX_CELLS", 1000)
    with pytest.raises(bl.DataError, match="30 rows and 40 columns"):
        bl.read(('"1,5",' * 39 + "1\n") * 30)
    monkeypatch.setattr(workbooks, "MAX_UNPACKED", 1000)
    with pytest.raises(bl.DataError, match="unpacks to"):
        bl.read(workbook(a=ROWS))
    monkeypatch.setattr(sources, "MAX_BYTES", 10)
    with pytest.raises(bl.DataError, match="limit of 10 bytes"):
        bl.read(io.StringIO(CSV))


def damaged_files(number, seed):
    rng = random.Random(seed)
    texts = [path.read_bytes() for path in sorted((TESTS / "files").iterdir())]
    texts += [CSV.encode(), b"start,end\n1/1/2024,2024-02-01\n", b"lower upper n\n1 2 3\n4 5 6\n"]
    pieces = [*'\n,;\t "#*+-.|()0', "", "", "1e999", "time", "nan", "Total", "\xff", "é", "²"]
    for _ in range(number):
        content = bytearray(rng.choice(texts)[: rng.choice([15, 40, 400])])
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(content) + 1)
            content[at : at + rng.randint(0, 3)] = rng.choice(pieces).encode()
        yield bytes(content)


@pytest.mark.filterwarnings("ignore::bayeslife.errors.DataWarning")
def test_damaged_text_gives_data_or_a_data_error():
    outcomes = set()
    for content in damaged_files(600, seed=1):
        try:
            outcomes.add(bool(np.isfinite(bl.read(content).lower).all()))
        except bl.DataError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
