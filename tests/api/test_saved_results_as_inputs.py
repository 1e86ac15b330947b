"""Every kind of saved result, in every command that takes one, works or is refused by name."""

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw
from lengthwise.exports.formats import FORMATS
from lengthwise.fitting.results.base import prior_is_unsized

from tests.helpers import FIXTURES

FILES = sorted(FIXTURES.glob("format-*/*.nc"))
MEAN = "--lc 260 --mean-length 380 --se 5 --draws 200 --sampler importance"
RANGES = "--linf 350 --k 0.6 --m 0.5 --lmat 200 --f 0.4 --sl50 90 --simulations 5"
ASSESSMENTS = {"assessment", "yearly_assessment", "history_assessment"}
STOCKS = {"life_history", *ASSESSMENTS}
MODELS = {"model", "pooled_model", "fishbase_model"}
# Each command works on these kinds of result, and refuses all others.
TAKES = {
    f"assess FILE {MEAN}": {"life_history"},
    f"assess TAXON --lmax 653 --model FILE {MEAN}": MODELS,
    "priors TAXON --lmax 653 --draws 50 --model FILE": MODELS,
    "composition FILE --lengths catch.csv --draws 200 --sampler importance --seed 1": {
        "life_history"
    },
    "reference-points FILE": ASSESSMENTS,
    "reference-points FILE --lc 280": STOCKS,
    "reference-points FILE --sl50 280 --selectivity logistic": STOCKS,
    "reference-points FILE --catch 100": ASSESSMENTS,
    "closed-loop FILE --simulations 5": ASSESSMENTS,
    "closed-loop FILE --simulations 5 --f 0.2 --lc 280": STOCKS,
    f"closed-loop --workflows FILE {RANGES}": {"workflows"},
    "catch-curve lengths.csv --growth FILE": {"growth"},
    "standardize FILE": {"factors"},
    **{f"export FILE --to {name} --steepness 0.7": STOCKS for name in FORMATS},
    "export FILE --to ss3 --prior": STOCKS,
}
TAKES["export FILE --to csv --steepness 0.7"] = STOCKS | {
    "catch_curve",
    "growth",
    "reference_points",
}


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
@pytest.mark.slow
def test_each_command_takes_its_own_kinds_and_refuses_the_rest(path, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lengths = pd.DataFrame({"length_mm": 100 + np.random.default_rng(1).gamma(3, 30, 600)})
    lengths.to_csv("lengths.csv", index=False)
    (1.7 * lengths).to_csv("catch.csv", index=False)  # These suit the saved life histories.
    kind = path.stem.partition("-")[0]
    # The saved fishbase models are of a simulated release, which has no parrotfishes.
    words = {"FILE": path, "TAXON": "other" if kind == "fishbase_model" else "Scaridae"}
    for command, kinds in TAKES.items():
        code, out, error = cli(*(words.get(word, word) for word in command.split()))
        if kind in kinds and "--prior" in command and prior_is_unsized(lw.load(path)):
            assert (code, "saved without its prior" in error) == (2, True)
        elif kind in kinds:
            assert (code, bool(out)) == (0, True), (command, error)
        else:
            assert (code, "lengthwise: error: " in error) == (2, True), command

    # These lengths have no years, so a life history is only followed as far as that check.
    code, _, error = cli("mean-lengths", path, "--lengths", "lengths.csv")
    assert code == 2
    assert ("in under 2 years" in error) == (kind == "life_history")


@pytest.mark.parametrize(
    ("command", "kind", "expected"),
    [
        ("reference-points FILE --lc 280", "yearly_assessment", "F30"),
        ("export FILE --to csv", "catch_curve", "Z"),
        ("export FILE --to ss3", "catch_curve", "not a 'catch curve' result"),
        ("export FILE --to csv", "factors", "'factors' result has no table"),
        (f"assess FILE {MEAN}", "rule_test", "cannot be a 'rule test'"),
        ("priors Scaridae --model FILE", "growth", "not a model"),
    ],
)
def test_a_result_of_the_wrong_kind_is_named(cli, command, kind, expected):
    path = FIXTURES / "format-1" / f"{kind}.nc"
    assert expected in "".join(cli(*(path if x == "FILE" else x for x in command.split()))[1:])
