"""Tables of catches and indices, as people save them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lengthwise as lw

from tests.simulators.synthesis_files import NEW, OLD

YEARS = [2001, 2002, 2003, 2004]
CATCH = [120.5, 150.0, 90.0, 110.0]


@pytest.fixture
def read(tmp_path):
    def reading(text, kind="catch", name="series.csv", **options):
        (path := tmp_path / name).write_text(text.replace("|", "\n"), encoding="utf-8")
        return lw.read_series(path, kind, **options)

    return reading


def totals(rows):
    return rows.groupby("year")["catch"].sum().to_dict()


@pytest.mark.parametrize(
    "text",
    [
        "year,catch|2001,120.5|2002,150|2003,90|2004,110",
        "year,catch|2004,110|2002,150|2003,90|2001,120.5|Total,470.5",
        "2001,120.5|2002,150|2003,90|2004,110",
        "Landings of snapper||Año;Captura (t)|2001;120,5|2002;150|2003;90|2004;110",
        "Year,Effort (days),Landings,CPUE|2001,9,120.5,1|2002,8,150,2|2003,7,90,1|2004,6,110,1",
        "year,catch per trip,total catch|2001,9,120.5|2002,8,150|2003,7,90|2004,6,110",
        "year,catch|2001/02,120.5|2002/03,150|2003/04,90|2004/05,110",
        "2001,2002,2003,2004|120.5,150,90,110",
        "species,X2001,X2002,X2003,X2004|snapper,120.5,150,90,110",
        "gear,2001,2002,2003,2004|trap,100,100,50,100|line,20.5,50,40,10",
        "gear,2001,2002,2003,2004|Total,120.5,150,90,110|trap,100,100,50,100|line,20.5,50,40,10",
        ",2001,2002,2003,2004|effort,9,8,7,6|catch,120.5,150,90,110|cpue,1,2,1,1",
        "year,fleet,catch,unit|2001,a,100,t|2001,b,20500,kg|2002,a,150,t|2003,a,90,t|2004,a,110,t",
    ],
)
def test_every_layout_gives_the_same_catch(read, text):
    assert totals(read(text)) == pytest.approx(dict(zip(YEARS, CATCH, strict=True)))


@pytest.mark.parametrize(
    "source",
    [
        pd.Series(CATCH, YEARS),
        pd.DataFrame({"catch": CATCH}, YEARS),
        pd.DataFrame({"year": YEARS, "catch": CATCH}, [7, 8, 9, 10]),
        pd.DataFrame([CATCH], columns=YEARS),
        dict(zip(YEARS, CATCH, strict=True)),
        {"year": YEARS, "catch": CATCH},
    ],
)
def test_so_does_every_way_that_python_holds_it(source):
    assert totals(lw.read_series(source, "catch")) == dict(zip(YEARS, CATCH, strict=True))


@given(st.lists(st.floats(1, 7), min_size=6, max_size=40), st.integers(1900, 2000))
def test_long_and_across_agree_and_reading_twice_changes_nothing(values, first):
    values = np.reshape(values[: len(values) // 2 * 2], (2, -1))
    across = pd.DataFrame(values, columns=range(first, first + values.shape[1]))
    across.insert(0, "survey", ["a", "b"])
    long = lw.read_series(across.melt("survey", var_name="year", value_name="cpue"), "index")
    assert np.array_equal(long["index"], values.ravel())
    pd.testing.assert_frame_equal(lw.read_series(across, "index"), long)
    pd.testing.assert_frame_equal(lw.read_series(long, "index"), long)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,catch|2001,5|2002,-4|2003,6", "row 3.*negative"),
        ("gear,2001,2002,2003|trap,5,-4,6", "'2002'.*negative"),
        ("year,catch|2001,5|2002,4|2002,6", "2002 is repeated.*rows 3, 4"),
        ("gear,2001,2002,2002|trap,5,4,6", "2002 is repeated"),
        ("year,port,catch|2001,a,5|2001,b,4", "differ in 'port'.*--catch-series-column"),
        ("year,month,catch|2001,1,5|2001,2,4", "2001 is repeated"),
        ("year,species,catch|2001,a,5|2002,b,4", "several stocks.*--catch-where"),
        ("year,trap,line|2001,5,1|2002,4,2", "several columns.*--catch-column"),
        ("year,effort|2001,5|2002,4", "no column of the catch"),
        ("year,cpue|2001,5|2002,4", "no column of the catch"),
        ("site,catch|a,5|b,4", "no column of years"),
        ("year,catch|2001-03,5|2001-04,4", "is not a year"),
        ("year,catch|2001,5|,4", "row 3.*is not a year"),
        ("year,catch|2001,5|2002,lots", "is not a number"),
        ("year,catch|2001,|2002,", "no catch in any year"),
        ("year,catch,cv|2001,5,20|2002,4,30", "too large an error"),
        ("year,catch,se|2001,5,0.3|2002,4,0.3", "--catch-error-scale"),
        ("year,fleet,catch,unit|2001,a,5,t|2001,b,400,numbers", "cannot be added"),
        ("year,catch|2001,5|2002,6|2003,4|2004,5000|2005,6100", "1,100-fold in 2004"),
        ("year,catch|2001,5|2002,6|2003,5500|2004,5|2005,6", "fold in 2003"),
        ("year,catch|2001,5000|2002,6000|2003,5500|2004,5", "fold in 2004"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(lw.InputError, match=message):
        read(text)


def test_each_remedy_works(read):
    assert totals(read("year,port,catch|2001,a,5|2001,b,4", series_column="port")) == {2001: 9}
    assert totals(read("year,species,catch|2001,a,5|2002,b,4", where="species=b")) == {2002: 4}
    assert totals(read("year,trap,line|2001,5,1", column=["trap", "line"])) == {2001: 6}
    jumping = read("year,catch|2001,5|2002,6|2003,4|2004,5000|2005,6100", jumps="keep")
    assert totals(lw.read_series(jumping, "catch"))[2005] == 6100


def test_a_tenfold_step_is_a_warning_and_a_new_fishery_is_none(read):
    step = read("year,cpue|2001,5|2002,6|2003,4|2004,50|2005,61|2006,55", "index")
    assert "11-fold in 2004" in step.attrs["warnings"][0]
    assert not read("year,catch|2001,0.1|2002,2|2003,30|2004,150|2005,400").attrs["warnings"]


@pytest.mark.parametrize(
    ("header", "values", "log_sd"),
    [
        ("index,log_sd", "300,0.2", 0.2),
        ("index,se_log", "300,0.2", 0.2),
        ("cpue,CV", "300,0.75", np.log(1.5625) ** 0.5),
        ("cpue,cpue_se", "300,225", np.log(1.5625) ** 0.5),
        ("obs,stderr", "300,0.2", 0.2),
        ("cpue,catch_se", "300,0.2", np.nan),
    ],
)
def test_errors_become_log_sds(read, header, values, log_sd):
    rows = read(f"year,{header}|2001,{values}|2002,{values}", "index")
    assert rows["log_sd"].tolist() == pytest.approx([log_sd] * 2, nan_ok=True)


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("catch_t", "t"),
        ("Landings (kg)", "kg"),
        ("catch (1000 t)", "weight"),
        ("catch in numbers", "numbers"),
        ("catch (thousands)", "thousands"),
        ("catch", ""),
    ],
)
def test_the_unit_is_read_from_the_header(read, header, unit):
    assert set(read(f"year,{header}|2001,5|2002,6")["unit"]) == {unit}


def test_the_table_that_r4ss_gives_has_its_fleets_under_index(read):
    rows = read("year,seas,index,obs,se_log|2001,7,2,30,0.3|2001,7,3,5,0.7", "index")
    assert rows[["series", "index", "log_sd"]].values.tolist() == [["2", 30, 0.3], ["3", 5, 0.7]]


@pytest.mark.parametrize("text", [NEW, OLD], ids=["3.30", "3.24"])
def test_a_stock_synthesis_file_gives_catch_and_indices(read, text):
    catch = read(text, name="data.ss")
    assert totals(catch) == {2001: 15, 2002: 20, 2003: 36, 2004: 47}
    assert set(catch["unit"]) == {"t"}
    index = read(text, "index", name="data.ss")
    assert index[["series", "year", "index", "log_sd", "unit"]].values.tolist() == [
        ["3", 2001, 900, 0.3, "numbers"],
        ["3", 2004, 700, 0.2, "numbers"],
    ]
    assert "not of numbers or biomass" in " ".join(index.attrs["notes"])


def test_a_stock_synthesis_file_that_is_cut_short_is_refused(read):
    with pytest.raises(lw.InputError, match="its catch could not be read"):
        read(NEW[: NEW.index("2003 1 1")], name="data.ss")


def test_a_row_of_dashes_is_no_fleet(read):
    rows = read("fleet,2001,2002,2003|,-,-,-|Line,5,6,7|Net,1,2,3")
    assert list(rows["series"].unique()) == ["Line", "Net"]


@pytest.mark.parametrize("kind", ["catch", "index"])
def test_messages_name_the_flags_of_the_series_and_not_of_the_lengths(read, tmp_path, kind):
    with pytest.raises(lw.InputError, match=f"--{kind}-decimal"):
        read(f"year;{kind}|2001;1,210|2002;1,475", kind)
    with pd.ExcelWriter(path := tmp_path / "series.xlsx") as book:
        for sheet in ("North", "South"):
            pd.DataFrame({"year": YEARS, kind: CATCH}).to_excel(book, sheet_name=sheet, index=False)
    with pytest.raises(lw.InputError, match=f"--{kind}-sheet"):
        lw.read_series(path, kind)


def test_points_that_may_group_thousands_are_asked_about(read, tmp_path):
    text = "year,catch|2001,850|2002,1.210|2003,1.475"
    with pytest.raises(lw.InputError, match="--catch-decimal"):
        read(text)
    assert read(text, decimal=",")["catch"].tolist() == [850, 1210, 1475]
    assert read("year,catch|2001,8|2002,1.210|2003,1.475")["catch"].tolist() == [8, 1.21, 1.475]

    book = pd.DataFrame({"year": YEARS[:3], "catch": ["2.850", "1.210", "1.475"]})
    book.to_excel(path := tmp_path / "catch.xlsx", index=False)
    with pytest.raises(lw.InputError, match="--catch-decimal"):
        lw.read_series(path, "catch")
    book.assign(catch=[2.851, 1.211, 1.475]).to_excel(path, index=False)
    assert lw.read_series(path, "catch")["catch"].tolist() == [2.851, 1.211, 1.475]


def test_an_unnamed_error_belongs_to_the_series_before_it(read):
    one = "year,catch,cpue,cv|2001,120,4.1,0.3|2002,150,3.8,0.3"
    assert read(one)["log_sd"].isna().all()
    assert read(one, "index")["log_sd"].tolist() == pytest.approx([0.294] * 2, abs=0.001)
    both = "year,catch,cv,cpue,cv|2001,120,0.05,4.1,0.3|2002,150,0.05,3.8,0.3"
    assert read(both)["log_sd"].tolist() == pytest.approx([0.05] * 2, abs=0.001)
    assert read(both, "index")["log_sd"].tolist() == pytest.approx([0.294] * 2, abs=0.001)
