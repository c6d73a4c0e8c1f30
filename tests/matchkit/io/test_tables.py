import bz2
import codecs
import csv
import datetime
import errno
import gzip
import io
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import matchkit.io.source
from matchkit import InputError, MatchkitError
from matchkit.io import atomic_write, decode_text, read_costs, read_table

ROWS = [["name", "café", "n"], ["007", "Zoë Müller", "1"], ["NA", 'a "b", c', "2"]]
CLEAN = 'name,café,n\n007,Zoë Müller,1\nNA,"a ""b"", c",2\n'


def cells_of(data, **options):
    frame = read_table(io.BytesIO(data), **options).to_frame()
    return [list(frame.columns), *frame.to_numpy().tolist()]


def as_csv(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def as_workbook(**sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    workbook.save(stream := io.BytesIO())
    return stream.getvalue()


SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252")},
    "unmarked utf-16": CLEAN.encode("utf-16-le"),
    "big-endian utf-16": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    **{f"separator {mark!r}": as_csv(ROWS, delimiter=mark).encode() for mark in ";\t| "},
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "no last line end": CLEAN.strip().encode(),
    "all quoted": as_csv(ROWS, quoting=csv.QUOTE_ALL).encode(),
    "sep line": ("sep=:\n" + as_csv(ROWS, delimiter=":")).encode(),
    "title": f"Staff, March\n\n{CLEAN}".encode(),
    "padded title": f"Staff,,\n,,\n{CLEAN},,\n".encode(),
    "export details": f"Exported:,2024,\n# By hand\n{CLEAN}".encode(),
    "blank rows": CLEAN.replace("\n", "\n \n\n").encode(),
    "spaces": 'name , café, n \n 007, Zoë Müller ,1\nNA, "a ""b"", c" , 2\n'.encode(),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode(), 1),
    "xz": lzma.compress(CLEAN.encode()),
    "workbook": as_workbook(Notes=[["Read me"]], Data=[["Staff"], [], *ROWS]),
    "parquet": pd.DataFrame(ROWS[1:], columns=ROWS[0]).astype({"n": int}).to_parquet(),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(way):
    assert cells_of(SAVED[way]) == ROWS


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Иванов,Петрова,Смирнов\nМосква,Казань,Самара", "cp1251"),  # noqa: RUF001
        ("Łukasz Żółć,Małgorzata Woźniak\nPaweł,Michał", "cp1250"),
        ("山田さん,佐藤さん,たなか\n東京駅,大阪の事務所", "cp932"),
        ("Нина Попова", "cp1251"),
        ("张伟,王芳", "gbk"),
        ("김민준,이서연", "cp949"),
        ("François,Hélène,São João\n£5,€6", "cp1252"),
    ],
)
def test_code_pages_are_recognised(text, encoding):
    assert decode_text(text.encode(encoding)) == text


def test_a_given_encoding_wins():
    assert decode_text("č".encode("cp1250"), "cp1250") == "č"


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (b"", {}, "is empty"),
        (b"a,b\n1,2\n3\n4,5\n", {}, "line 3: the table is ragged"),
        (b"a,b\n1,2\n3,4,5\n6,7\n", {}, "line 3: the table is ragged"),
        (b'a,b\n1,"2\n3,4\n', {}, "line 2: a quote opens here and never closes"),
        ("é,è,à\n".encode() + b"\xeb,1,2\n", {}, "not valid utf-8.*--encoding"),
        (gzip.compress(CLEAN.encode())[:-9], {}, "damaged or cut short"),
        (bz2.compress(CLEAN.encode())[:-9], {}, "damaged or cut short"),
        (gzip.compress(b"\n" * 2**22 + b" " * 2**23, 1), {}, "over the limit of .* blank lines"),
        (b"\xd0\xcf\x11\xe0....", {}, "save it as .xlsx"),
        (b"PAR1....", {}, "cannot be read as Parquet"),
        (b"a,b\n", {"encoding": "klingon"}, "unknown encoding"),
        (b"a,b\n", {"separator": "::"}, "cannot be the separator"),
        (b"a,b\n", {"decimal": ";"}, "cannot be the decimal mark"),
        (b"a,b\n", {"sheet": "A"}, "not a workbook"),
        (as_workbook(A=[[1, 2]], B=[[3, 4]]), {}, "'A', 'B'; choose one with --sheet"),
        (as_workbook(A=[[1, 2]]), {"sheet": "Z"}, "no sheet 'Z'; it has 'A'"),
        (as_workbook(A=[[1, 2], [3, "=1+1"]]), {}, "B2: the formula has no stored value"),
    ],
)
def test_a_bad_table_gets_a_message_with_the_cause(data, options, message):
    with pytest.raises(InputError, match=message):
        cells_of(data, **options)


def test_a_sheet_that_declares_a_billion_rows_is_refused():
    honest = zipfile.ZipFile(io.BytesIO(as_workbook(A=[[1, 2]])))
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as forged:
        for name in honest.namelist():
            forged.writestr(name, honest.read(name).replace(b"A1:B1", b"A1:B1000000000"))
    with pytest.raises(InputError, match="limit of 1,048,576 rows"):
        cells_of(stream.getvalue())


def test_a_workbook_gives_its_cells_as_text():
    rows = [["a", "b", "c"], [2.0, 0.1, datetime.datetime(2024, 1, 31, 8, 5)]]
    data = as_workbook(One=[[1, 2]], Two=rows)
    assert cells_of(data, sheet="two")[1] == ["2", "0.1", "2024-01-31 08:05:00"]


CELL = st.text('ab ,;"\né1', max_size=4).map(str.strip)


@given(
    rows=st.lists(st.tuples(st.sampled_from("123"), CELL, CELL), min_size=1, max_size=12),
    block_bytes=st.integers(20, 60),
    encoding=st.sampled_from(["utf-8", "utf-16"]),
)
@settings(max_examples=150)
def test_rows_and_lines_do_not_depend_on_where_blocks_end(monkeypatch, rows, block_bytes, encoding):
    monkeypatch.setattr(matchkit.io.source, "_BLOCK_BYTES", block_bytes)
    data = ("Title\n\np,q,r\n" + as_csv(rows)).encode(encoding)
    frame = read_table(io.BytesIO(data), separator=",").to_frame()
    assert list(frame.itertuples(index=False, name=None)) == rows
    heights = [1 + "".join(row).count("\n") for row in rows]
    assert frame.index.tolist() == np.cumsum([4, *heights[:-1]]).tolist()


def test_a_code_page_is_found_far_into_a_file(monkeypatch):
    monkeypatch.setattr(matchkit.io.source, "_BLOCK_BYTES", 64)
    assert cells_of(b"a,b\n" + b"1,2\n" * 200 + b"Ren\xe9e,3\n")[-1] == ["Renée", "3"]


def test_lines_are_counted_across_blank_blocks(monkeypatch):
    monkeypatch.setattr(matchkit.io.source, "_BLOCK_BYTES", 64)
    frame = read_table(io.BytesIO(b"a,b\n1,2\n" + b"\n" * 500 + b"3,4\n")).to_frame()
    assert frame.index.tolist() == [2, 503]


def test_batches_give_chosen_columns_and_mark_ragged_rows():
    table = read_table(io.BytesIO(b"a;b;c\n1,5;2;3\n4;5\n\nno;8;1.009,5;;\n"))
    (batch,) = table.batches([2, 0])
    np.testing.assert_equal(table.numbers(batch.columns[1]), [1.5, 4, np.nan])
    np.testing.assert_equal(table.numbers(batch.columns[0]), [3, np.nan, 1009.5])
    assert batch.lines.tolist() == [2, 3, 5]
    assert batch.ragged.tolist() == [False, True, False]
    assert table.description == "CSV, ascii, semicolons, decimal commas"


np.save(_array := io.BytesIO(), np.eye(2))
VALID = [
    *SAVED.values(),
    _array.getvalue(),
    b",A,B\nx1,1,2.5\nx2,,4\n",
    b"row,col,cost\n0,0,1\n0,1,2\n1,1,3\n",
    b"2\n1 2\n3 4\n",
    b"2\n1 1 5\n2 2 6\n",
    b"%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 1 1.5\n2 1 3\n",
    b"%%MatrixMarket matrix array integer skew-symmetric\n2 2\n7\n",
    b"c x\np asn 4 2\nn 1\nn 2\na 1 3 5\na 2 4 6\n",
]
PIECES = [*',;\t "\n\n\n-x#.', "0", "1", "2", "007", "1e999", "a", "cost", "nan", "é", "²", "sep=;"]
SCRAPS = st.lists(st.sampled_from(PIECES), max_size=25).map(lambda parts: "".join(parts).encode())


@st.composite
def damaged_files(draw):
    data = draw(st.sampled_from(VALID))
    start = draw(st.integers(0, len(data)))
    patch = draw(st.binary(max_size=2) | st.sampled_from(PIECES).map(str.encode))
    return data[:start] + patch + data[start + draw(st.sampled_from([0, 1, 2, 10**6])) :]


@given(st.binary(max_size=60) | SCRAPS | damaged_files())
@settings(max_examples=400)
def test_any_bytes_give_a_result_or_a_matchkit_error(data):
    for read in (lambda file: read_table(file).to_frame(), lambda file: read_costs(file).costs):
        try:
            assert len(read(io.BytesIO(data)).shape) == 2
        except MatchkitError as error:
            assert "the file" in str(error) or "separator" in str(error)


def test_a_failed_write_keeps_the_old_file_and_names_it(tmp_path):
    path = tmp_path / "pairs.csv"
    path.write_bytes(b"old")
    with pytest.raises(OSError, match=r"pairs\.csv'"), atomic_write(path) as stream:
        stream.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == b"old"
    with atomic_write(path) as stream:
        stream.write(b"new")
    assert path.read_bytes() == b"new"
