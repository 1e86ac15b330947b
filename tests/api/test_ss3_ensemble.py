"""Copies of a Stock Synthesis control file. The file here is made up."""

import io

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw

from tests.api.test_every_export import as_fitted, lorenzen_at_linf, made
from tests.simulators.control_file import SWITCHES, control


def changed_lines(original, copy):
    pairs = zip(*(x.read_bytes().splitlines(keepends=True) for x in (original, copy)), strict=True)
    lines = {}
    for before, after in pairs:
        if before != after:
            numbers, _, comment = after.partition(b"#")
            assert comment == before.partition(b"#")[2]
            lines[comment.strip().decode()] = np.array(numbers.split(), float)
    return lines


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"line_end": "\r\n", "ages": "0.5 20"},
        {"line_end": "\r", "movement": "0", "sex_change": "1\n-1\n1"},
        {"movement": "2\n1\n1 1 1 2 4 10\n1 1 2 1 4 10"},
    ],
    ids=str,
)
def test_each_copy_holds_one_joint_draw_and_nothing_else_changes(changes, tmp_path):
    prior, path = made("prior"), control(tmp_path, **changes)
    original = path.read_bytes()
    text = lw.export(prior, "ss3", tmp_path / "out", control=path, copies=12)
    table = pd.read_csv(io.StringIO(text), dtype={"folder": str})
    assert path.read_bytes() == original
    assert (tmp_path / "out" / "draws.csv").read_text() == text
    assert table["Linf"].nunique() == 12

    draws = prior.to_dataframe()
    young, old = map(float, (SWITCHES | changes)["ages"].split())
    for row in table.itertuples():
        lines = changed_lines(path, tmp_path / "out" / row.folder / path.name)
        assert list(lines) == ["M", "young", "old", "K", "mature"]
        low, high, value, _, _, prior_type, phase = np.array(list(lines.values())).T[:7]
        assert ((low < value) & (value < high) & (prior_type == 0) & (phase < 0)).all()
        # These are Stock Synthesis's own equations for Linf and t0.
        m, first, second, k, lmat = value
        linf = second if old == 999 else first + (second - first) / (1 - np.exp(-k * (old - young)))
        t0 = young + np.log(1 - first / linf) / k
        fish = draws.iloc[(draws["Linf"] / 10 - row.Linf).abs().argmin()]
        wanted = [fish.M, fish.Linf / 10, fish.K, fish.t0, fish.Lmat / 10]
        np.testing.assert_allclose([m, linf, k, t0, lmat], wanted, rtol=1e-4)


def test_draws_with_no_length_at_the_first_age_are_left_out_with_a_note(tmp_path):
    prior, path = made("prior"), control(tmp_path, ages="0 999")
    text = lw.export(prior, "ss3", tmp_path / "out", control=path, copies=50)
    unborn = (prior.to_dataframe()["t0"] > 0).sum()
    assert (pd.read_csv(io.StringIO(text))["L_at_Amin"] >= 0).all()
    assert unborn
    assert f"{unborn} of 1,000 draws" in (tmp_path / "out" / "README.txt").read_text()


@pytest.mark.parametrize(("mortality", "ages"), [("2\n4", [4]), ("6\n3\n12", range(3, 13))])
def test_lorenzens_m_is_stated_at_the_files_own_ages(mortality, ages, tmp_path):
    fit, path = made("lorenzen"), control(tmp_path, mortality=mortality)
    row = pd.read_csv(io.StringIO(lw.export(fit, "ss3", tmp_path / "out", control=path, copies=1)))
    stock = as_fitted(fit, "TL")
    fish = stock.iloc[(stock["K"] - row["VonBert_K"][0]).abs().argmin()]
    size = 1 - np.exp(-fish.K * (np.array(ages) + 0.5 - fish.t0))
    lines = changed_lines(path, tmp_path / "out" / "1" / path.name)
    assert lines["M"][2] == pytest.approx(np.mean(lorenzen_at_linf(fish) / size), rel=1e-4)
    assert lines["slope"][2] == pytest.approx(-10 * np.log(19) / (fish.L95 - fish.Lmat), rel=1e-4)


@pytest.mark.parametrize(
    ("kind", "changes", "words"),
    [
        ("prior", {"weights": "1"}, "wtatage.ss"),
        ("prior", {"patterns": "2"}, "2 growth patterns"),
        ("prior", {"mortality": "3"}, "natM_type is 3"),
        ("prior", {"mortality": "2\n4"}, "this result's M is constant"),
        ("lorenzen", {}, "this result's M is lorenzen"),
        ("prior", {"growth": "2"}, "GrowthModel is 2"),
        ("prior", {"ages": "-1\n999"}, "above t0"),
        ("prior", {"maturity": "2"}, "maturity_option is 2"),
        ("prior", {"k_links": "0 0 0 0 0 1 2"}, "VonBert_K can vary through time"),
        ("prior", {"k_links": "0 0 0 0 0 0"}, "14 numbers"),
        ("prior", {"k_links": "0 0 0 0 0 0 0 0"}, "14 numbers"),
        ("prior", {"weights": "length,count"}, "not laid out as a control file"),
    ],
)
def test_a_file_whose_lines_mean_something_else_is_refused(kind, changes, words, tmp_path):
    path = control(tmp_path, **changes)
    with pytest.raises(lw.InputError, match=words):
        lw.export(made(kind), "ss3", tmp_path / "out", control=path)
    assert list(tmp_path.iterdir()) == [path]


def test_the_command_writes_a_new_folder_and_replaces_nothing(cli, tmp_path):
    made("prior").save(saved := tmp_path / "prior.nc")
    path = control(tmp_path)
    command = "export", saved, "--to", "ss3", "--control", path, "--copies", 3
    assert cli(*command, "--out", tmp_path / "out")[0] == 0
    assert len(list(tmp_path.glob(f"out/*/{path.name}"))) == 3
    for target in (tmp_path / "out", tmp_path, path):
        assert "Name a new folder" in cli(*command, "--out", target)[2]
    assert "needs a new folder" in cli(*command)[2]
    assert "for ss3 alone" in cli("export", saved, "--to", "csv", "--control", path)[2]
