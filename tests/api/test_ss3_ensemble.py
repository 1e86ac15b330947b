"""Priors and draws in a Stock Synthesis control file. The file here is made up."""

import io

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw

from tests.api.test_every_export import as_fitted, lorenzen_at_linf, made
from tests.simulators.control_file import HERMAPHRODITE, SWITCHES, control


def lines_of(path):
    """The numbers of each row that has a comment, by that comment."""
    rows = (row.partition(b"#") for row in path.read_bytes().splitlines())
    return {
        comment.strip().decode(): np.array(numbers.split(), float)
        for numbers, _, comment in rows
        if numbers.strip() and comment
    }


def as_stock_synthesis_reads(lines, switches):
    """Each sex's M, Linf, K, t0 and CV of old fish, by that program's own equations."""
    young, old = map(float, switches["ages"].split())
    names = ["M", "young", "old", "K", "CV young", "CV old"]
    females = np.array([lines[name][2] for name in names])
    if switches["offsets"] == "3":
        females[5] = females[4] * np.exp(females[5])
    sexes = [females]
    if "male M" in lines:
        own = np.array([lines[f"male {name}"][2] for name in names])
        males = (
            np.where(own == 0, females, own)
            if switches["offsets"] == "1"
            else females * np.exp(own)
        )
        if switches["offsets"] == "3":
            males[5] = males[4] * np.exp(own[5])
        sexes.append(males)
    for m, first, second, k, _, spread in sexes:
        linf = second if old == 999 else first + (second - first) / (1 - np.exp(-k * (old - young)))
        t0 = young + np.log(1 - first / linf) / k
        yield m, linf, k, t0, spread / second if switches["cv"] == "2" else spread


LAYOUTS = [
    {},
    {"males": ""},
    {"line_end": "\r\n", "ages": "0.5 20", "offsets": "2", "fecundity": "3"},
    {"offsets": "3", "cv": "2", "fecundity": "2"},
    {"line_end": "\r", "movement": "0", **HERMAPHRODITE},
    {"movement": "2\n1\n1 1 1 2 4 10\n1 1 2 1 4 10"},
]


@pytest.mark.parametrize("changes", LAYOUTS, ids=range(len(LAYOUTS)))
def test_each_copy_holds_one_joint_draw_and_nothing_else_changes(changes, tmp_path):
    prior, path = made("prior"), control(tmp_path, **changes)
    original = path.read_bytes()
    text = lw.export(prior, "ss3", tmp_path / "out", control=path, copies=12)
    table = pd.read_csv(io.StringIO(text), dtype={"folder": str})
    assert path.read_bytes() == original
    assert (tmp_path / "out" / "draws.csv").read_text() == text
    assert table["Linf"].nunique() == 12

    draws, switches = prior.to_dataframe(), SWITCHES | changes
    for row in table.itertuples():
        copy = tmp_path / "out" / row.folder / path.name
        lines, before = lines_of(copy), lines_of(path)
        changed = [name for name in lines if not np.array_equal(lines[name], before[name])]
        assert not {"R0", "regime", "cohorts", "females", "first mature"} & set(changed)
        assert len(copy.read_bytes().split()) == len(original.split())
        low, high, value, _, _, prior_type, phase = np.array([lines[x] for x in changed]).T[:7]
        assert ((low < value) & (value < high) & (prior_type == 0) & (phase < 0)).all()

        fish = draws.iloc[(draws["Linf"] / 10 - row.Linf).abs().argmin()]
        females = np.array([fish.M, fish.Linf / 10, fish.K, fish.t0, fish.CV_Linf])
        ratios = [1, fish.male_Linf_ratio, fish.male_K_ratio, 1, 1]
        males = females if "change 0" in lines else females * ratios
        found = list(as_stock_synthesis_reads(lines, switches))
        np.testing.assert_allclose(found, [females, males][: len(found)], rtol=2e-3)
        power = {"1": 0, "2": fish.fecundity_exponent, "3": fish.fecundity_exponent / fish.weight_b}
        wanted = {"mature": fish.Lmat / 10, "a": fish.weight_a / 1000, "b": fish.weight_b}
        wanted |= {"steepness": fish.steepness, "sigma": fish.sigma_R, "rho": fish.rho_R}
        wanted["eggs b"] = power[switches["fecundity"]]
        assert {name: lines[name][2] for name in wanted} == pytest.approx(wanted, rel=1e-4)
        if "change 0" in lines:
            assert lines["change 0"][2] == pytest.approx(max(fish.Amat, 0.5), rel=1e-4)


@pytest.mark.parametrize("changes", LAYOUTS, ids=range(len(LAYOUTS)))
def test_priors_go_into_the_users_file_by_its_own_switches(changes, tmp_path):
    prior, path = made("prior"), control(tmp_path, **changes)
    lw.export(prior, "ss3", copy := tmp_path / "priors.ss", control=path)
    lines, draws = lines_of(copy), prior.to_dataframe()
    females, *males = as_stock_synthesis_reads(lines, SWITCHES | changes)
    median = draws.median()
    np.testing.assert_allclose(females[:3], [median.M, median.Linf / 10, median.K], rtol=0.02)
    for own in males:
        ratio = 1 if "change 0" in lines else median.male_Linf_ratio
        assert own[1] / females[1] == pytest.approx(ratio, rel=0.03)
    assert lines["M"][3:7] == pytest.approx([np.log(median.M), np.log(draws.M).std(), 3, 3], 1e-4)
    assert lines["young"][1] < lines["old"][0]
    with pytest.raises(lw.InputError, match="is an input"):
        lw.export(prior, "ss3", path, control=path)


def test_switches_that_would_lose_eggs_are_changed_with_a_note(tmp_path):
    path = control(tmp_path, first_mature="3", fecundity="4")
    with pytest.warns(lw.LengthwiseWarning) as notes:
        lw.export(made("late maturity"), "ss3", copy := tmp_path / "priors.ss", control=path)
    assert (lines_of(copy)["first mature"], lines_of(copy)["fecundity"]) == (1, 2)
    assert len(notes) == 2


def test_maturity_by_age_gets_ages(tmp_path):
    lw.export(
        made("prior"),
        "ss3",
        copy := tmp_path / "priors.ss",
        control=control(tmp_path, maturity="2"),
    )
    assert lines_of(copy)["mature"][2] == pytest.approx(
        made("prior").to_dataframe().Amat.median(), 1e-4
    )


def test_draws_with_no_length_at_the_first_age_are_left_out_with_a_note(tmp_path):
    prior, path = made("prior"), control(tmp_path, ages="0 999")
    text = lw.export(prior, "ss3", tmp_path / "out", control=path, copies=50)
    unborn = (prior.to_dataframe()["t0"] > 0).sum()
    assert (pd.read_csv(io.StringIO(text))["L_at_Amin"] >= 0).all()
    assert unborn
    assert f"{unborn} of 1,000 draws" in (tmp_path / "out" / "README.txt").read_text()


@pytest.mark.parametrize(("mortality", "age"), [("2 4", 4), ("6 3 12", 7)])
def test_lorenzens_m_is_stated_as_stock_synthesis_averages_it(mortality, age, tmp_path):
    fit, path = made("lorenzen"), control(tmp_path, mortality=mortality)
    row = pd.read_csv(io.StringIO(lw.export(fit, "ss3", tmp_path / "out", control=path, copies=1)))
    stock = as_fitted(fit, "TL")
    fish = stock.iloc[(stock["K"] - row["VonBert_K"][0]).abs().argmin()]
    size = 1 - np.exp(-fish.K * (age + 0.5 + np.arange(0.0005, 1, 0.001) - fish.t0))
    lines = lines_of(tmp_path / "out" / "1" / path.name)
    assert lines["natM_type"].tolist() == [2, age]
    assert lines["M"][2] == pytest.approx(np.mean(lorenzen_at_linf(fish) / size), rel=1e-4)
    assert lines["slope"][2] == pytest.approx(-10 * np.log(19) / (fish.L95 - fish.Lmat), rel=1e-4)


@pytest.mark.parametrize(
    ("kind", "changes", "words"),
    [
        ("prior", {"weights": "1"}, "wtatage.ss"),
        ("prior", {"patterns": "2"}, "2 growth patterns"),
        ("prior", {"mortality": "3"}, "natM_type is 3"),
        ("prior", {"growth": "2"}, "GrowthModel is 2"),
        ("prior", {"ages": "-1\n999"}, "above t0"),
        ("prior", {"maturity": "3"}, "maturity_option is 3"),
        ("prior", {"k_links": "0 0 0 0 0 1 2"}, "VonBert_K can vary through time"),
        ("prior", {"k_links": "0 0 0 0 0 0"}, "14 numbers"),
        ("prior", {"k_links": "0 0 0 0 0 0 0 0"}, "14 numbers"),
        ("prior", {"weights": "length,count"}, "not laid out as a control file"),
    ],
)
def test_a_file_whose_lines_mean_something_else_is_refused(kind, changes, words, tmp_path):
    path = control(tmp_path, **changes)
    with pytest.raises(lw.InputError, match=words):
        lw.export(made(kind), "ss3", tmp_path / "out", control=path, copies=2)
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
