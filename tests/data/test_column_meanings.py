"""A column that changes the answer is used or asked about, whatever it is called."""

import json
import re
from functools import reduce
from operator import getitem

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lengthwise as lw

from tests.helpers import FIXTURES

CASES = FIXTURES / "cases"
RNG = np.random.default_rng(2)
CM = np.round(20 + RNG.gamma(3, 4, 400))
GIBBUS, GHOBBAN = "Lutjanus gibbus", "Scarus ghobban"


def read(source, species=None, **options):
    """The number of fish, and their mean length."""
    fish = lw.read_lengths(source, species, **options).to_dataframe()
    return pytest.approx((fish["count"].sum(), np.average(fish["length"], weights=fish["count"])))


def said(source, species=None, **options):
    return " ".join(repr(lw.read_lengths(source, species, **options)).split())


def outcomes(case, found):
    """Whether each of the things that would be right has happened."""
    warnings = " ".join(found["warnings"]).lower()
    if "warn" in case:
        yield all(word.lower() in warnings for word in case["warn"])
    if "silent" in case:
        yield not any(word.lower() in warnings for word in case["silent"])
    if right := case.get("read"):
        mean_length, n = found["inputs"]["mean_length"], found["inputs"]["n"]
        close = abs(mean_length - right["mean_length"]) <= right.get("within", 0.1)
        yield close and abs(n - right.get("n", n)) < 0.6
    if "values" in case:
        values = [(reduce(getitem, x.split("."), found), y) for x, y in case["values"].items()]
        yield all(y[0] <= x <= y[1] if isinstance(y, list) else x == y for x, y in values)


@pytest.mark.parametrize(
    "case", json.loads((CASES / "cases.json").read_bytes()), ids=lambda case: case["fault"]
)
def test_awkward_files_are_read_right_or_asked_about(case, cli, monkeypatch, tmp_path):
    monkeypatch.chdir(CASES)
    command = [word.replace("{scratch}", str(tmp_path)) for word in case["command"]]
    code, out, error = cli(*command, "--seed", 1, "--draws", 200, "--json")
    if code:
        assert code == 2
        assert "refuse" in case, error
        assert all(word.lower() in error.lower() for word in case["refuse"]), error
    else:
        assert any(outcomes(case, json.loads(out)))


@pytest.mark.parametrize(
    ("name", "options", "lc", "n", "mean"),
    [
        ("count_name_catchno", {"unit": "mm", "count": "CatchNo"}, 195, 7577.03, 232.32),
        ("count_name_spanish", {"unit": "cm", "count": "Abundancia"}, 235, 405, 276.89),
        ("count_name_total", {"unit": "cm", "bins": "mid", "count": "total"}, 175, 291, 250.34),
        ("repeated_fish_id", {"fish_id": "id"}, 150, 30, 305.33),
        ("serial_restarts", {"count": "none"}, 235, 62, 301.45),
        ("transect_length", {"column": "l_cm"}, 235, 62, 301.45),
    ],
)
def test_answering_the_question_gives_the_right_values(name, options, lc, n, mean):
    found = lw.read_lengths(CASES / f"{name}.csv", **options).estimate(lc)
    assert (found.n, found.mean_length) == pytest.approx((n, mean), abs=0.01)


def made_up(kind, rng):
    """A table under usual names, the options that read it, and its fish."""
    size = rng.integers(60, 400)
    cm = np.round(20 + rng.gamma(3, 4, size))
    table = pd.DataFrame({"site": np.sort(rng.integers(1, 9, size)), "length": cm})
    table["weight"] = (0.02 * cm**3 * rng.lognormal(0, 0.1, size)).round()
    if kind == "survey":
        return table.assign(count=1 + rng.negative_binomial(1, rng.uniform(0.1, 0.6), size)), {}
    if kind == "classes":
        years = pd.MultiIndex.from_product([[2020, 2021], range(20, 45)], names=["year", "length"])
        return years.to_frame(index=False).assign(count=rng.gamma(2, 50, len(years))), {}
    if kind == "species":
        return table.assign(species=rng.choice([GIBBUS, GHOBBAN], size)), {"species": GIBBUS}
    if kind == "repeats":
        table["id"] = [f"F{i}" for i in range(size)]
        return table.loc[table.index.repeat(rng.integers(1, 6, size))], {"fish_id": "id"}
    return table, {}


@pytest.mark.slow
@settings(max_examples=150)
@given(
    st.sampled_from(["fish", "survey", "classes", "species", "repeats"]),
    st.integers(0, 10**6),
    st.lists(st.text("qxzjkvw", min_size=4, max_size=8), min_size=4, max_size=4, unique=True),
    st.booleans(),
)
def test_nonsense_names_give_the_same_numbers_or_a_question(kind, seed, names, points_at_length):
    table, options = made_up(kind, np.random.default_rng(seed))
    expected, renamed = read(table, unit="cm", **options), dict(zip(table, names, strict=False))
    told = {"column": renamed["length"]} if points_at_length else {}
    try:
        fish = lw.read_lengths(
            table.rename(columns=renamed), options.get("species"), unit="cm", **told
        )
    except lw.InputError as question:
        assert re.search("--(column|count|species|fish-id)", str(question))  # noqa: PT017
    else:
        fish = fish.to_dataframe()
        assert (fish["count"].sum(), np.average(fish["length"], weights=fish["count"])) == expected


def test_harmless_columns_are_listed_and_never_stop_a_run():
    table = pd.DataFrame(
        {
            "Profundidad": RNG.poisson(12, 400),
            "Tiefgang (m)": RNG.poisson(5, 400),
            "Stelle": RNG.integers(1, 9, 400),
            "Site": RNG.choice(["Mora Bay", "Gila River"], 400),
            "Nummer": np.arange(400),
            "Vikt": (0.02 * CM**3).round(),
            "Jaren": (CM / 6 + RNG.normal(0, 0.7, 400)).round(),
            "Catch (kg)": RNG.gamma(2, 3, 400),
            "Longitud": RNG.uniform(80, 81, 400),
            "Latitud": RNG.uniform(10, 11, 400),
            "Talla (cm)": CM,
        }
    )
    assert read(table) == (400, 10 * CM.mean())
    assert "not used: Profundidad, Tiefgang (m), Stelle" in said(table)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"catch": 0.02 * CM**3}, "--count"),
        ({"N": RNG.permutation(400) + 1}, "--count"),
        ({"Stock": np.where(CM % 2, "North", "South")}, "--where Stock=North"),
        ({"Nome": np.where(CM > 31, "Cioba", "Ariocó")}, "--species-column 'Nome'"),
        ({"Name": np.where(CM % 2, "Red snapper", "Nassau grouper")}, "several species"),
        ({"Art": np.where(CM % 2, "L. gibbus", "S. ghobban")}, "several species"),
        ({"Soort": np.where(CM % 2, "COD", "HAD")}, "several species"),
        ({"cod_especie": np.where(CM % 2, 73, 74)}, "several species: 73, 74"),
        ({"x": np.where(CM % 2, "Gadus", "Sparus")}, "several species"),
        ({"No per haul": 1 + RNG.poisson(3, 400)}, "--count"),
        ({"N/hr": 1 + CM[::-1] % 7 * 1.5}, "--count"),
        ({"SampleNo": 1 + (CM < 30) * CM[::-1] % 9}, "--count"),
        ({"length_cm": CM[::4].repeat(4), "x": np.arange(400) // 4 % 10}, "--fish-id"),
        ({"species": np.where(np.arange(400) % 50 == 7, GIBBUS, "")}, "not certain"),
        ({"n": np.where(CM % 3 == 0, 2, np.nan)}, "--blank-count one"),
        ({"Tipo": np.where(CM % 2, "LT", "LF")}, "mixes length types"),
    ],
)
def test_doubtful_columns_are_asked_about(columns, message):
    with pytest.raises(lw.InputError, match=message):
        lw.read_lengths(pd.DataFrame({"length_cm": CM} | columns))


@pytest.mark.parametrize("header", ["qq", "code"])
@pytest.mark.parametrize(
    "codes", [(73, 74, 75), (164712, 164744, 127143), (2, 3, 1), ("LUGI", "LUBO", "PLLE")]
)
def test_codes_that_split_the_fish_by_size_are_asked_about_or_named(header, codes):
    def table(ratio):
        kind = np.random.default_rng(1).integers(3, size=len(CM))
        cm = np.round(CM * ratio ** (kind / 2))
        return pd.DataFrame({header: np.take(codes, kind), "length_cm": cm})

    with pytest.raises(lw.InputError, match=f"--species-column '{header}'"):
        lw.read_lengths(table(1.7), count="none")
    assert f"differ in size by '{header}'" in said(table(1.2), count="none")
    assert "differ in size" not in said(table(1.0), count="none")


@given(st.integers(0, 10**6))
def test_measurements_under_unknown_names_are_not_taken_for_codes(seed):
    rng = np.random.default_rng(seed)
    age = 1 + rng.poisson(rng.uniform(1, 8), rng.integers(100, 1500))
    cm = np.round(60 * -np.expm1(-rng.uniform(0.15, 0.5) * age) * rng.lognormal(0, 0.08, len(age)))
    stage = np.digitize(cm + rng.normal(0, 3, len(cm)), np.quantile(cm, [0.3, 0.5, 0.8])) + 1
    others = {"qa": age, "qs": stage, "qw": np.round(0.02 * cm**3), "qc": 100 * (cm // 10)}
    assert "differ in size" not in said(pd.DataFrame({"length_cm": cm} | others), count="none")


def test_blank_counts_and_sample_sizes_follow_their_options():
    table = pd.DataFrame({"length_cm": CM, "n": np.where(CM % 3 == 0, 2, np.nan)})
    counts = table["n"].fillna(1)
    assert read(table, blank_count="one") == (counts.sum(), 10 * np.average(CM, weights=counts))
    shares = pd.Series(CM, name="length_cm").value_counts(normalize=True).rename("n").reset_index()
    assert "--sample-size" in said(shares)
    scaled, plain = lw.read_lengths(shares, sample_size=400), lw.read_lengths(table[["length_cm"]])
    assert scaled.estimate(250).se == pytest.approx(plain.estimate(250).se)


def test_names_are_tidied():
    names = [GIBBUS, "Lutjanus_gibbus", f"{GIBBUS} (Forsskål, 1775)", "Lutjanus fulvus"] * 100
    table = pd.DataFrame({"qq": names, "length_cm": CM})
    assert read(table, GIBBUS) == (300, 10 * CM[np.arange(400) % 4 < 3].mean())
    split = pd.DataFrame({"a": ["Lutjanus", "Scarus"] * 200, "b": ["gibbus", "ghobban"] * 200})
    assert read(split.assign(length_cm=CM), GIBBUS) == (200, 10 * CM[::2].mean())
    coded = pd.DataFrame({"Family": "Scaridae", "Species": ["CHMC", "SCRU"] * 200, "length_cm": CM})
    with pytest.raises(lw.InputError, match="several species: CHMC, SCRU"):
        lw.read_lengths(coded)


@pytest.mark.parametrize(
    ("taxon", "warned"),
    [
        ("snappers", False),
        ("Lutjanus", False),
        ("other", False),
        ("groupers", True),
        ("Sparidae", True),
    ],
)
def test_fish_of_another_taxon_are_warned_of(taxon, warned):
    fit = lw.assess(
        taxon, lengths=pd.DataFrame({"sp": GIBBUS, "length_cm": CM}), lc=250, draws=100, seed=1
    )
    assert any("are assessed as" in x for x in fit.warnings) == warned


@pytest.mark.parametrize(
    ("labels", "middles"),
    [
        (["1-5", "6-10", "11-30"], [35, 85, 210]),
        (["6a10", "11a20", "21a30"], [85, 160, 260]),
        (["[10,15)", "[15,20)", "[20,40)"], [125, 175, 300]),
        (["<10", "10 to 20", "20+"], [50, 150, 250]),
        (["11\u201320 cm", "21\u201330 cm", "45"], [160, 260, 450]),
        (["10,0-10,4", "10,5-10,9", "11,0-11,4"], [102.5, 107.5, 112.5]),
    ],
    ids=str,
)
def test_size_classes_keep_both_ends(labels, middles):
    down = pd.DataFrame({"length_cm": labels, "count": [1, 2, 3]})
    across = pd.DataFrame([[2020, 1, 2, 3]], columns=["year", *labels])
    for table in (down, across):
        assert lw.read_lengths(table, unit="cm").to_dataframe()["length"].tolist() == middles


@pytest.mark.parametrize(
    ("header", "kind"),
    [
        *[
            (x, "fork")
            for x in (
                "LF",
                "Longueur à la fourche",
                "Panjang cagak",
                "Talla LH",
                "Lunghezza alla forca",
            )
        ],
        *[
            (x, "standard")
            for x in ("CP", "Longitud estándar", "Panjang baku", "Longueur standard")
        ],
    ],
)
def test_length_types_are_recognised(header, kind):
    with pytest.raises(lw.InputError, match=f"are {kind} length"):
        lw.read_lengths(pd.DataFrame({f"{header} (cm)": CM, "state": "FL"}))
    assert read(pd.DataFrame({"Taille dans le bac (cm)": CM, "state": "FL"})) == (
        400,
        10 * CM.mean(),
    )


@pytest.mark.parametrize("counted", ["", "4 #_Nobs\n"], ids=["3.30", "3.24"])
def test_a_whole_stock_synthesis_file_is_read(tmp_path, counted):
    (path := tmp_path / "data.ss").write_text(
        f"#V3.30\n2011\n2\n1 -1 1 1 0 FLEET\n4 #_N_LengthBins\n20 22 24 30\n{counted}"
        "2011 7 1 3 0 50 .1 .2 .1 0 0 .2 .2 .2\n2012 7 1 2 0 10 9 9 9 9 0 1 0 0\n"
        "2013 7 1 0 0 20 0 0 1 0 9 9 9 9\n2014 7 -1 3 0 20 1 1 1 1 1 1 1 1\n"
        + ("" if counted else "-9999 0 0 0 0 0 0 0 0 0 0 0 0 0\n")
        + "3\n1 2 3\n"
    )
    counts = lw.read_lengths(path).to_dataframe().groupby("length")["count"].sum()
    assert counts.to_dict() == pytest.approx({210: 5, 230: 30, 270: 35, 330: 10})


@pytest.mark.parametrize("option", ["lc", "lmax", "linf", "lmat", "sl50", "record_length"])
def test_a_length_in_cm_is_refused(option):
    typed = {"lc": 25, "sl50": 24, "lmat": 28}.get(option, 60)
    with pytest.raises(lw.InputError, match=f"give {typed}cm"):
        lw.assess("snappers", lengths=10 * CM, **{option: typed})


def test_lengths_are_checked_against_each_other_and_in_other_commands(cli):
    with pytest.raises(lw.InputError, match="both are in mm"):
        lw.life_history("snappers", 600, lmat=30)
    summaries = {"lc": 250, "mean_length": 330, "se": 3}
    with pytest.raises(lw.InputError, match="both are in mm"):
        lw.assess("snappers", 600, linf=56, **summaries)
    with pytest.raises(lw.InputError, match="both are in mm"):
        lw.assess(lw.life_history("snappers", 600, linf=56, draws=100), **summaries)
    with pytest.raises(lw.InputError, match="every length is in mm"):
        lw.assess("snappers", 600, lc=25, mean_length=330, se=3)
    assert "under a tenth" in " ".join(
        lw.reference_points(lw.life_history("snappers", 600, draws=100), lc=25).warnings
    )
    assert (
        "--linf is 60 mm"
        in cli("catch-curve", "--lengths", CASES / "plain.csv", "--linf", 60, "--k", 0.3)[2]
    )


def test_an_lc_far_below_the_fish_cannot_reassure():
    fit = lw.assess("snappers", 520, lengths=10 * CM, lc=120, draws=500, seed=1)
    assert "hides overfishing" in " ".join(fit.warnings)
    assert "a serious warning puts the fit in doubt" in fit.to_dict()["reservations"]


def test_every_way_in_gives_one_result(tmp_path):
    (table := pd.DataFrame({"length_cm": CM})).to_csv(path := tmp_path / "fish.csv", index=False)
    ways = (
        lw.read_lengths(table),
        path,
        str(path),
        table,
        table["length_cm"],
        10 * CM,
        list(10 * CM),
    )
    fits = [lw.assess("snappers", "62 cm", lengths=x, lc="25cm", draws=100, seed=1) for x in ways]
    assert len({fit.summary().to_json() for fit in fits}) == 1
    assert (fits[0].inputs["lc"], fits[0].inputs["lmax"]) == (250, 620)
    with pytest.raises(lw.InputError, match="go to read_lengths"):
        lw.lbspr(pd.DataFrame({"length": CM}), linf=600, m_k=1.5, lmat=300, l95=350)


def test_an_error_keeps_its_warnings_and_names_flags(cli, tmp_path):
    pd.DataFrame({"length_mm": np.r_[CM, 10 * CM[:4]]}).to_csv(
        path := tmp_path / "lc.csv", index=False
    )
    error = cli("assess", "snappers", "--lengths", path, "--lc", 200)[2]
    assert "may mix cm and mm" in error
    assert "Missing: --mean-length." in cli("assess", "snappers", "--lmax", "60cm", "--lc", 250)[2]


def test_local_fish_count_once():
    options = {"method": "bootstrap", "draws": 100, "maturity_column": "none"}
    with pytest.raises(lw.InputError, match="--fish-id"):
        lw.local_life_history("groupers", CASES / "repeated_fish_id.csv", **options)
    fit = lw.local_life_history("groupers", CASES / "repeated_fish_id.csv", fish_id="id", **options)
    assert "30 fish are aged" in " ".join(repr(fit).split())


def test_inspect_says_how_a_file_is_understood(cli):
    found = json.loads(cli("inspect", CASES / "two_species.csv", "--json")[1])
    assert found["columns"] == {"species": "species", "length_cm": "lengths"}
    assert (
        found["species"]
        == pd.read_csv(CASES / "two_species.csv")["species"].value_counts().to_dict()
    )
    assert sum(found["histogram"]["counts"]) == pytest.approx(240)
    assert "####" in cli("inspect", "--lengths", CASES / "plain.csv")[1]
    code, out, _ = cli("inspect", CASES / "count_name_spanish.csv")
    assert (code, "To read it: It is not clear which column" in out) == (0, True)


def test_a_blank_species_column_is_named_as_the_cause():
    with pytest.raises(lw.InputError, match=r"species column of .* is blank"):
        lw.read_lengths(pd.DataFrame({"species": "", "length_cm": CM}), "Lutjanus gibbus")
