"""R's files and other programs' workbooks."""

import bz2
import gzip
import shutil
import subprocess
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lengthwise as lw
from lengthwise.data.reading import limits
from lengthwise.data.reading.read import HeldFile, read_table

from tests.helpers import FIXTURES

ODS = FIXTURES / "cases" / "open_document.ods"


def in_r(folder, script):
    if not shutil.which("Rscript"):
        pytest.skip("needs R")
    subprocess.run(["Rscript", "-e", script], cwd=folder, check=True)


def test_r_data_files_are_read(tmp_path):
    in_r(
        tmp_path,
        """fish <- data.frame(species = factor(c("b", "a", "b", "b")), n = c(2L, 1L, NA, 3L),
             length_cm = c(31.5, 20, 25, 40), date = as.Date("2020-03-01") + 0:3 * 200)
           note <- "text"; other <- fish
           for (how in c("gzip", "bzip2", "xz")) save(fish, note, file = how, compress = how)
           saveRDS(fish, "fish.rds"); save(fish, other, file = "two.RData")
           saveRDS(c(25.5, 31, 40), "vector.rds"); saveRDS(1:2e9, "huge.rds")""",
    )
    for name, options in {
        "gzip": {},
        "bzip2": {},
        "xz": {},
        "fish.rds": {},
        "two.RData": {"sheet": "other"},
    }.items():
        fish = lw.read_lengths(tmp_path / name, "b", **options).to_dataframe()
        assert fish[["length", "count", "year"]].to_numpy().tolist() == [
            [315, 2, 2020],
            [400, 3, 2021],
        ]
    assert lw.read_lengths(tmp_path / "vector.rds", unit="cm").to_dataframe()["length"].sum() == 965
    for name, message in {
        "two.RData": "fish, other. Pick one",
        "huge.rds": "over the limit",
    }.items():
        with pytest.raises(lw.InputError, match=message):
            lw.read_lengths(tmp_path / name)


def test_tables_inside_lists_are_found(tmp_path):
    in_r(
        tmp_path,
        """north <- list(fish = data.frame(length_cm = c(30, 40)), ages = 1:9)
           model <- lm(length_cm ~ 1, north$fish); save(north, model, file = "one.RData")
           stocks <- list(north = north, south = list(fish = data.frame(length_cm = 25)))
           save(stocks, file = "two.RData")
           fish <- data.frame(length_cm = 50); save(fish, north, file = "beside.RData")""",
    )

    def lengths(name, **options):
        return lw.read_lengths(tmp_path / name, **options).to_dataframe()["length"].tolist()

    assert lengths("one.RData") == [300, 400]
    with pytest.raises(lw.InputError, match=r"stocks\$north\$fish, stocks\$south\$fish"):
        lengths("two.RData")
    assert lengths("two.RData", sheet="stocks$south$fish") == [250]
    assert lengths("beside.RData") == [500]
    assert lengths("beside.RData", sheet="north$fish") == [300, 400]


def test_a_repeated_row_of_an_ods_counts_toward_the_limit(tmp_path):
    with zipfile.ZipFile(ODS) as old, zipfile.ZipFile(path := tmp_path / "big.ods", "w") as new:
        for name in old.namelist():
            repeated = b'<table:table-row table:number-rows-repeated="900000000"'
            new.writestr(name, old.read(name).replace(b"<table:table-row", repeated, 1))
    with pytest.raises(lw.InputError, match="over the limit"):
        lw.read_lengths(path)


def test_compressed_files_are_limited_by_their_full_size(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 1000)
    (path := tmp_path / "fish.bz2").write_bytes(bz2.compress(b"length_mm\n" + b"250\n" * 1000))
    with pytest.raises(lw.InputError, match="over the limit"):
        lw.read_lengths(path)


@pytest.mark.parametrize("name", ["old_excel.xls", "open_document.ods", "r_table.rds"])
def test_a_cut_file_is_refused(tmp_path, name):
    data = (FIXTURES / "cases" / name).read_bytes()
    (path := tmp_path / name).write_bytes(data[: len(data) // 2])
    with pytest.raises(lw.InputError, match="damaged"):
        lw.read_lengths(path)


@pytest.fixture(scope="module")
def saved_by_r(tmp_path_factory):
    in_r(
        folder := tmp_path_factory.mktemp("r"),
        r"""cm <- c(31.5, 20, 25, 40); fish <- function(...) data.frame(length_cm = cm, ...)
        midnight <- as.POSIXct("2020-01-01 00:30", tz = "Pacific/Auckland")
        saveRDS(fish(date = rep(midnight, 4)), "zone.rds")
        coded <- fish(species = c(1, 2, 1, 1))
        attr(coded$species, "labels") <- c("Lutjanus gibbus" = 1, "Naso unicornis" = 2)
        saveRDS(coded, "labels.rds")
        declared <- fish(); attr(declared$length_cm, "na_range") <- c(35, 99)
        saveRDS(declared, "range.rds")
        saveRDS(fish(species = c("m\xe9rou", "a")[c(1, 2, 1, 1)]), "latin.rds", version = 2)
        d <- fish(x = 1:4); f <- compiler::cmpfun(function(a) for (i in a) print(i))
        model <- lm(length_cm ~ x, d); place <- new.env(); g <- sum; formula <- y ~ x
        setClass("P", representation(a = "numeric")); s4 <- new("P", a = 1)
        save(f, model, place, g, formula, s4, d, file = "workspace.RData")
        lfq <- list(dates = as.Date(c("2019-05-01", "2020-05-01")), midLengths = c(11, 13, 15),
                    catch = matrix(1:6, 3))
        class(lfq) <- "lfq"; save(lfq, file = "lfq.RData")""",
    )
    return folder


@pytest.mark.parametrize(
    ("name", "species", "lengths"),
    [
        ("labels.rds", "Lutjanus gibbus", [315, 250, 400]),
        ("labels.rds", "2", [200]),
        ("range.rds", None, [315, 200, 250]),
        ("latin.rds", "mérou", [315, 250, 400]),
        ("workspace.RData", None, [315, 200, 250, 400]),
    ],
)
def test_what_r_saves_beside_its_values_is_understood(saved_by_r, name, species, lengths):
    assert lw.read_lengths(saved_by_r / name, species).to_dataframe()["length"].tolist() == lengths


def test_a_time_keeps_its_own_year(saved_by_r):
    assert set(lw.read_lengths(saved_by_r / "zone.rds").to_dataframe()["year"]) == {2020}


def test_a_tropfishr_list_gives_its_dates_and_classes(saved_by_r):
    fish = lw.read_lengths(saved_by_r / "lfq.RData", unit="cm").to_dataframe()
    counts = fish.pivot_table("count", "year", "length")
    assert (list(counts.index), list(counts.columns)) == ([2019, 2020], [110, 130, 150])
    assert counts.to_numpy().tolist() == [[1, 2, 3], [4, 5, 6]]


@given(st.data())
def test_damaged_r_data_is_read_or_refused(saved_by_r, data):
    content = bytearray(gzip.decompress((saved_by_r / "workspace.RData").read_bytes()))
    content[data.draw(st.integers(20, len(content) - 1))] = data.draw(st.integers(0, 255))
    try:
        assert read_table(HeldFile("workspace.RData", bytes(content))).columns
    except lw.InputError as refusal:
        assert "workspace.RData" in str(refusal)  # noqa: PT017


@pytest.mark.parametrize(
    "repeats",
    [
        {b"<table:table-row": b' table:number-rows-repeated="4000000"'},
        {b"<text:p>": b'<text:s text:c="900000000"/>'},
    ],
    ids=["rows", "spaces"],
)
def test_a_small_ods_cannot_unfold_to_gigabytes(tmp_path, repeats):
    ((mark, added),) = repeats.items()
    with zipfile.ZipFile(ODS) as old, zipfile.ZipFile(path := tmp_path / "big.ods", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(mark, mark + added, 1))
    with pytest.raises(lw.InputError, match="over the limit"):
        lw.read_lengths(path)


def test_a_stock_synthesis_file_has_the_limit_on_columns(tmp_path):
    edges = " ".join(map(str, range(1, 2101)))
    (path := tmp_path / "data.ss").write_text(f"#V3.30\n2100\n{edges}\n2011 7 1 0 0 50 {edges}\n")
    with pytest.raises(lw.InputError, match="2,000 columns"):
        lw.read_lengths(path)
