"""Reading trait tables. Numbers are made up, except in the published compilations."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lengthwise as lw

from tests.helpers import FIXTURES, reference

CASES = FIXTURES / "cases"
TRAITS = ["lmax_mm", "linf_mm", "k", "t0", "amax", "lmat_mm"]
CLEAN = pd.DataFrame(
    {
        "species": [f"Lutjanus exemplum{letter}" for letter in "abcdef"],
        "lmax_mm": [620.0, 410, 880, 350, 540, 720],
        "linf_mm": [570.0, 380, 830, 330, 500, 690],
        "k": [0.21, 0.35, 0.13, 0.42, 0.26, 0.17],
        "t0": [-0.4, -0.2, -0.9, -0.1, -0.5, -0.7],
        "amax": [24.0, 13, 41, 11, 19, 30],
        "lmat_mm": [330.0, 230, 470, 190, 300, 400],
    }
)


def said(studies):
    return " ".join(studies.attrs["warnings"])


def in_cm(table):
    return table.assign(**{x: table[x] / 10 for x in table if x.endswith("_mm")})


@pytest.mark.parametrize(
    ("name", "options", "scored"),
    [
        ("unused", ["--unit", "cm"], {"Linf": 8, "K": 8, "Amax": 8, "Lmat": 8}),
        ("rules_unread", [], {"K": 3}),
        ("codes", [], {"K": 4}),
        ("no_family", ["--model", "fishbase"], {"K": 6}),
        ("species_header", [], {"K": 8}),
    ],
)
def test_awkward_tables_are_read(name, options, scored, cli):
    code, out, error = cli("validate", CASES / f"traits_{name}.csv", *options, "--json")
    assert code == 0, error
    scores = json.loads(out)["scores"]
    assert {trait: scores[trait]["studies"] for trait in scored} == scored


@pytest.mark.parametrize(
    ("name", "remedy"),
    [("no_unit", "--unit"), ("unused", "'LinfTL', 'Lm50'"), ("cm_as_mm", "cm were read")],
)
def test_doubtful_units_are_refused(name, remedy, cli):
    code, _, error = cli("validate", CASES / f"traits_{name}.csv", "--model", "fishbase")
    assert (code, remedy in error) == (2, True)


@pytest.mark.slow
@given(
    headers=st.tuples(
        st.sampled_from(["Species", "Scientific name", "Sc_name", "Binomial"]),
        st.sampled_from(["Lmax", "Max TL", "MaxLength", "L_max"]),
        st.sampled_from(["Linf", "LinfTL", "Loo", "L\u221e", "Asymptotic length"]),
        st.sampled_from(["K", "k (1/yr)", "VBGF K"]),
        st.sampled_from(["t0", "to", "t_0 (yr)"]),
        st.sampled_from(["Tmax", "MaxAge", "Longevity (years)"]),
        st.sampled_from(["Lm50", "L50", "Lmat", "Length at maturity"]),
    ),
    order=st.permutations(range(7)),
    unit=st.sampled_from([("mm", 1), ("cm", 10), ("in", 25.4)]),
    in_header=st.booleans(),
)
def test_usual_headers_give_the_clean_table(headers, order, unit, in_header):
    (name, size), lengths = unit, [1, 2, 6]
    table = CLEAN.set_axis(headers, axis=1)
    table.iloc[:, lengths] /= size
    if in_header:
        table = table.rename(columns={headers[i]: f"{headers[i]} ({name})" for i in lengths})
    studies = lw.read_studies(table.iloc[:, list(order)], unit=None if in_header else name)
    np.testing.assert_allclose(studies[TRAITS], CLEAN[TRAITS])
    assert list(studies["species"]) == list(CLEAN["species"])


@pytest.mark.parametrize(
    "extra",
    [
        {"from": 2000, "to": 2010},
        {"Year": 2001, "year": 2002},
        {"Temp": 80},
        {"temp": "24-28"},
        {"tl_ratio": 0.95},
        {"record_length": 90},
        {"k_se": 0.01, "Tmax": 90, "Lm": 1},
        {"unit": "reef flat", "type": "otolith", "method": "spear"},
    ],
)
def test_harmless_columns_stop_nothing(extra):
    table = CLEAN.drop(columns="t0")
    studies = lw.read_studies(table.assign(**extra))
    np.testing.assert_allclose(studies[list(table)[1:]], table.iloc[:, 1:])
    assert set(studies["left_out"]) == {""}


def test_every_question_comes_in_one_message():
    table = in_cm(CLEAN).set_axis(["fish", "Lmax", "Linf_female", "K", "t0", "Tmax", "L50"], axis=1)
    with pytest.raises(lw.InputError) as raised:
        lw.read_studies(table.assign(K=["0.2", "fast", "0.1", "0.4", "0.3", "0.2"], Notes="x"))
    for words in ("--column linf='Linf_female'", "'Lmax', 'L50'", "--unit", "'fast'", "Notes"):
        assert words in str(raised.value)


def test_the_user_names_columns_and_says_which_are_absent(cli, tmp_path):
    table = in_cm(CLEAN).set_axis(["species", "big", "size", "K", "t0", "Tmax", "L50"], axis=1)
    table.to_csv(path := tmp_path / "table.csv", index=False)
    chosen = {"lmax": "big", "linf": "size", "amax": "none"}
    studies = lw.read_studies(path, unit="cm", columns=chosen)
    np.testing.assert_allclose(studies[TRAITS], CLEAN.assign(amax=np.nan)[TRAITS])
    assert studies.attrs["columns"]["Tmax"] == "not used"

    flags = [x for pair in chosen.items() for x in ("--column", "=".join(pair))]
    scored = json.loads(cli("validate", path, "--unit", "cm", *flags, "--json")[1])
    assert (list(scored["scores"]), scored["inputs"]["columns"]) == (["Linf", "K", "Lmat"], chosen)
    assert "TRAIT=HEADER" in cli("validate", path, "--column", "size")[2]
    assert "Did you mean 'linf'" in cli("validate", path, "--column", "linff=size")[2]


def test_an_unused_column_that_behaves_like_a_trait_is_pointed_out():
    studies = lw.read_studies(CLEAN.rename(columns={"lmat_mm": "Reife"}).assign(Depth=range(1, 7)))
    assert "'Reife' is not used, but its numbers look like lmat" in said(studies)
    assert "'Depth' is not used, but" not in said(studies)
    assert "not used: Reife, Depth" in said(studies)


def test_units_and_length_types_may_vary_by_row():
    table = pd.DataFrame(
        {
            "species": CLEAN["species"][:4],
            "Linf": [570, 38, 83, 330],
            "K": 0.2,
            "Size_unit": ["mm", "cm", "cm", "mm"],
            "Size_type": ["TL", "FL", "standard length", "disc"],
            "tl_ratio": [np.nan, 1.05, 1.2, np.nan],
        }
    )
    studies = lw.read_studies(table)
    np.testing.assert_allclose(studies["linf_mm"], [570, 399, 996, 330])
    assert list(studies["measured_as"]) == ["", "FL", "SL", ""]
    assert ["total-length" in why for why in studies["left_out"]] == [False, False, False, True]
    assert "No ratio to total length is known" in said(studies)


def test_a_ratio_is_given_or_looked_up():
    given_ratio = lw.read_studies(CLEAN, length_type="FL", tl_ratio=1.1)
    np.testing.assert_allclose(given_ratio["lmat_mm"], 1.1 * CLEAN["lmat_mm"])

    fork, standard = (lw.read_studies(CLEAN, length_type=kind) for kind in ("FL", "SL"))
    assert 1 < fork["tl_ratio"][0] < 1.1 < standard["tl_ratio"][0] < 1.3
    assert "non-commercial" in said(fork)


def test_rates_and_ages_in_months_become_years():
    monthly = CLEAN.assign(k=CLEAN["k"] / 12, amax=CLEAN["amax"] * 12)
    studies = lw.read_studies(monthly.rename(columns={"k": "K (per month)", "amax": "Tmax_months"}))
    np.testing.assert_allclose(studies[TRAITS], CLEAN[TRAITS])


def test_no_code_passes_a_rule_in_silence():
    methods = ["Otoliths", "LenFrq", "Size-frequency", "Tagging", "XQ7", "scales"]
    studies = lw.read_studies(CLEAN.assign(Growth_method=methods, Sex=[*"FFFF", "Z", "MM"]))
    assert [why.partition(" (")[0] for why in studies["left_out"]] == [
        "",
        *["not aged from hard parts"] * 3,
        "",
        "Lmat is of males",
    ]
    assert "'XQ7' (1)" in said(studies)
    assert "'Z' (1)" in said(studies)


@pytest.mark.parametrize(
    "written",
    [
        "Lutjanus kasmira (Forssk\u00e5l, 1775)",
        "Lutjanus kasmira Forsskal 1775",
        "lutjanus_kasmira",
        "LUTJANUS  KASMIRA",
        "L. kasmira",
        "<i>Lutjanus kasmira</i>",
    ],
)
def test_names_are_resolved(written):
    studies = lw.read_studies(pd.DataFrame({"species": [written], "amax": 8}))
    assert studies.loc[0, ["species", "taxon"]].tolist() == ["Lutjanus kasmira", "Lutjanidae"]


def test_a_misspelt_epithet_is_pointed_out():
    studies = lw.read_studies(pd.DataFrame({"species": ["Lutjanus kasmirra"], "amax": 8}))
    assert "Lutjanus kasmirra (Lutjanus kasmira?)" in said(studies)


def test_a_table_pasted_from_markdown_is_read(tmp_path):
    (path := tmp_path / "studies.csv").write_text(f"```csv\n{CLEAN.to_csv(index=False)}```\n")
    np.testing.assert_allclose(lw.read_studies(path)[TRAITS], CLEAN[TRAITS])


def test_its_own_output_reads_back_unchanged(tmp_path):
    studies = lw.read_studies(CLEAN.assign(Sex="MM", Source="Ng 2019"), length_type="FL")
    studies.to_csv(tmp_path / "studies.csv", index=False)
    for again in (studies, tmp_path / "studies.csv"):
        pd.testing.assert_frame_equal(lw.read_studies(again), studies)


def test_inspect_tells_a_trait_table_from_a_length_file(cli, tmp_path):
    table = in_cm(CLEAN).set_axis(["Species", "Lmax", "Linf", "K", "to", "Tmax", "Lm50"], axis=1)
    table.assign(Method=["ELEFAN"] + ["otoliths"] * 5).to_csv(
        path := tmp_path / "a.csv", index=False
    )
    code, out, _ = cli("inspect", path)
    assert (code, "To read it:" in out, "--unit" in out) == (0, True, True)
    about = json.loads(cli("inspect", path, "--unit", "cm", "--json")[1])
    assert (about["question"], about["columns"]["to"]) == (None, "t0")
    assert about["values"]["linf"] == {
        "values": 6,
        "pass the rules": 5,
        "least": 330,
        "median": 535,
        "greatest": 830,
    }
    assert "hard-parts" in cli("inspect", path, "--unit", "cm")[1]
    assert "for length files" in cli("inspect", "--traits", path, "--count", "none")[2]

    fish = pd.DataFrame({"length_cm": np.arange(200) % 31 + 20, "Linf": 57, "K": 0.2})
    fish.to_csv(path, index=False)
    assert sum(json.loads(cli("inspect", path, "--json")[1])["histogram"]["counts"]) == 200


def test_the_scombrid_compilation_is_read_to_its_counts():
    studies = lw.read_studies(reference("traits/scombrids.csv"), unit="cm", length_type="FL")
    assert len(studies) == 1596
    assert studies[["linf_mm", "k", "amax", "lmat_mm"]].count().tolist() == [769, 767, 464, 355]
    methods = studies["ageing_method"].value_counts()
    unaged = studies["ageing_method"].isin(methods.index[methods.isin([298, 37])])
    assert unaged.sum() == 298 + 37
    assert studies.loc[unaged & studies["k"].notna(), "left_out"].str.contains("hard|repeats").all()


def test_the_reef_compilation_is_read_to_its_counts():
    path = reference("traits/reef_growth_literature.xlsx")
    studies, sheet = lw.read_studies(path), pd.read_excel(path, engine="openpyxl")
    assert studies["measured_as"].value_counts().to_dict() == {"FL": 100, "SL": 73, "": 29}
    factors = (studies["linf_mm"] / studies["tl_ratio"].fillna(1) / sheet["Linf"]).round(6)
    assert factors.value_counts().to_dict() == {1: 145, 10: 57}


def test_the_mortality_compilation_is_read_to_its_counts():
    studies = lw.read_studies(reference("traits/mortality_then_2015.csv"), unit="mm")
    assert (len(studies), studies["lmax_mm"].count()) == (230, 0)
    assert studies["species"].str.fullmatch(r"[A-Z][a-z]+ .+").all()
    assert studies[["linf_mm", "k", "amax"]].count().min() > 200
