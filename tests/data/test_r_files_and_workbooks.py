"""R's files and other programs' workbooks."""

import bz2
import shutil
import subprocess
import zipfile

import pytest

import lengthwise as lw
from lengthwise.data.reading import limits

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
