"""The same table, saved in the ways that people save it."""

import datetime
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lengthwise as lw
from lengthwise.data.reading import limits
from lengthwise.data.reading.read import read_table

CLEAN = "site,length_cm,count\nRécif,21.5,2\nRécif,30,1\nBaie,34.25,3\nBaie,41,1.5\n"
LENGTHS, COUNTS = [215, 300, 342.5, 410], [2, 1, 3, 1.5]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def saved(tmp_path):
    def save(content, name="lengths.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


FRAME = pd.read_csv(io.StringIO(CLEAN))
ROWS = [list(FRAME), *FRAME.to_numpy().tolist()]
VARIANTS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "mixed encodings": CLEAN.encode().replace(b"Baie", b"Ba\xefe"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "aligned": CLEAN.replace(",", "   "),
    "european": EUROPEAN,
    "excel hint": "sep=;\n" + EUROPEAN,
    "quoted commas": '"' + EUROPEAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "upper case": CLEAN.upper(),
    "spaces": CLEAN.replace(",", " , ").replace("\n", "\u00a0\n"),
    "title": "Landings, 2020\n\n" + CLEAN,
    "padded title": "Landings,,\nYear:,2020,\n,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "missing codes": CLEAN + "Baie,NA,1\nBaie,-9,1\nBaie,#N/A,1\nBaie,.,1\nBaie,0,0\n",
    "total": CLEAN + "Total,126.75,7.5\n",
    "repeated header": CLEAN.replace("Baie,34", "site,length_cm,count\nBaie,34"),
    "row names": FRAME.to_csv(),
    "gzip": gzip.compress(EUROPEAN.encode("utf-16")),
    "xlsx": workbook(Notes=[["From the market"]], Fish=[["Landings"], [], *ROWS]),
    "parquet": FRAME.to_parquet(),
}


def assert_reads(source, lengths=LENGTHS, counts=COUNTS, **options):
    fish = lw.read_lengths(source, **options).to_dataframe()
    assert fish["length"].tolist() == pytest.approx(lengths)
    assert fish["count"].tolist() == pytest.approx(counts)


@pytest.mark.parametrize("name", VARIANTS)
def test_variants_give_the_same_fish(saved, name):
    assert_reads(saved(VARIANTS[name]))


@pytest.mark.parametrize("name", ["utf-16", "cp1252", "spaces", "upper case", "xlsx"])
def test_names_survive(saved, name):
    assert_reads(saved(VARIANTS[name]), LENGTHS[:2], COUNTS[:2], where="site=récif")


def test_dataframes_are_read_as_files_are():
    for frame in (FRAME, FRAME.astype(str), FRAME.convert_dtypes(), FRAME.set_index("length_cm")):
        assert_reads(frame)


@pytest.mark.parametrize(
    "text",
    [
        "21.5\n30\n",
        "Length\n21.5\n\n30\n",
        "Taille\n21,5\n30\n",
        "My fish\nTotal length\nNA\n21.5\n30",
    ],
)
def test_one_column_needs_no_header(saved, text):
    assert_reads(saved(text), [215, 300], [1, 1], unit="cm")


def test_thousands_marks_are_settled_by_the_file_or_asked_for(saved):
    assert_reads(saved("n;TL mm\n1;1.250\n1;980,5\n"), [1250, 980.5], [1, 1])
    assert_reads(saved('n,TL mm\n1,"1,250"\n1,980.5\n'), [1250, 980.5], [1, 1])
    assert_reads(saved("n,TL cm\n1,35.704\n1,40\n"), [357.04, 400], [1, 1])
    path = saved("n;TL mm\n1;1.250\n1;980\n")
    with pytest.raises(lw.InputError, match=r"'1\.250'.*--decimal"):
        lw.read_lengths(path)
    assert_reads(path, [1250, 980], [1, 1], decimal=",")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("length_cm\n", "no rows"),
        (CLEAN + "Baie,3O,1\n", "row 6, column 'length_cm', '3O' is not a number"),
        (CLEAN + "Baie,inf,1\n", "not a number"),
        (CLEAN + "Baie,30,5,1\n", "row 6 has more cells"),
        (CLEAN + "Baie,30,1\n" * 500 + "Baie,30,5,1\n", "row 506 has more cells"),
        (CLEAN + '"Baie,30,1\n', "quote"),
        (CLEAN + "Baie,30,-2\n", "negative count"),
        (CLEAN.replace("_cm", ""), "--unit"),
        ("FL_cm,TL_cm\n20,22\n", "--column: FL_cm, TL_cm"),
        ("length_cm,length_cm\n20,22\n", "--column"),
        ("FL_cm\n20\n", "--tl-ratio"),
        ("species,TL_cm\nA a,20\nB b,30\n", "--species"),
        ("TL_cm,male,female\n10,1,2\n11,3,4\n12,1,1\n13,0,2\n", "--count"),
        ("length_cm,count\n10,1\n15,3\n20,1\n25,2\n", "--bins"),
        ("length_cm,length_type\n20,TL\n30,FL\n", "mixes length types"),
        ("21,5\n19,0\n30,5\n", "--decimal"),
        (workbook(One=ROWS, Two=ROWS), "One, Two. Pick one with --sheet"),
        (workbook(One=ROWS)[:900], "damaged"),
        (FRAME.to_parquet()[:200], "damaged"),
        (gzip.compress(CLEAN.encode())[:30], "damaged"),
        (b"\xd0\xcf\x11\xe0", "damaged or locked workbook"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a text table"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "file",
)
def test_what_is_wrong_or_ambiguous_is_named(saved, content, message):
    with pytest.raises(lw.InputError, match=message):
        lw.read_lengths(saved(content))


def test_a_sheet_by_name_with_dates_for_headers(saved):
    rows = [["Mid length (cm)", datetime.date(2019, 3, 1), "Jun-2020"], [12.5, 3, 0], [17.5, 1, 2]]
    fish = lw.read_lengths(saved(workbook(One=ROWS, Two=rows)), sheet="two").to_dataframe()
    assert fish[["length", "count", "year"]].to_numpy().tolist() == [
        [125, 3, 2019],
        [175, 1, 2019],
        [175, 2, 2020],
    ]


def test_size_limits_hold_for_every_kind_of_file(saved, monkeypatch):
    big = "length_cm\n" + "30\n" * 5000
    frame = pd.read_csv(io.StringIO(big))
    sheet = workbook(One=[["length_cm"], *[[30]] * 5000])
    with monkeypatch.context() as patch:
        patch.setattr(limits, "MOST_ROWS", 1000)
        for content in (big, gzip.compress(big.encode()), frame.to_parquet(), sheet):
            with pytest.raises(lw.InputError, match="limit of 1,000 rows"):
                read_table(saved(content))
        with pytest.raises(lw.InputError, match="limit of 1,000 rows"):
            read_table(frame)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", big)
    monkeypatch.setattr(limits, "MOST_BYTES", 10_000)
    for content in (big, gzip.compress(big.encode()), packed.getvalue()):
        with pytest.raises(lw.InputError, match="uncompressed"):
            read_table(saved(content))


@given(
    fish=st.lists(st.tuples(st.integers(2000, 2900), st.integers(1, 40)), min_size=1, max_size=30),
    dialect=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "latin-1"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Pêche 2020\n", "Source: market\n\n"]),
    order=st.permutations(["Length (cm)", "N", "Remark"]),
    remark=st.text('ab é,;"\t\n', max_size=6),
    pack=st.sampled_from([bytes, gzip.compress]),
)
def test_any_written_table_reads_back(
    tmp_path_factory, fish, dialect, encoding, line_end, title, order, remark, pack
):
    lengths, counts = np.array(fish).T
    frame = pd.DataFrame({"Length (cm)": lengths / 100, "N": counts, "Remark": remark})[order]
    text = title + frame.to_csv(
        sep=dialect[0], decimal=dialect[1], index=False, lineterminator="\n"
    )
    path = tmp_path_factory.mktemp("trip") / "fish"
    path.write_bytes(pack(text.replace("\n", line_end).encode(encoding)))
    assert_reads(path, lengths / 10, counts, count="N")


def test_varied_numbers_take_the_quick_path_with_the_same_result(saved):
    lengths = np.random.default_rng(1).uniform(200, 400, 1000).round(4)
    text = "length_mm\n" + "\n".join(map(str, lengths))
    assert read_table(saved(text)).frame["length_mm"].dtype == float
    for ending in ("", "\nn/a\n-999"):
        assert_reads(saved(text + ending), lengths, np.ones(1000))
