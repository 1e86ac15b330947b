"""Every kind of saved result, in every command that takes one, works or is refused by name."""

import numpy as np
import pandas as pd
import pytest

from lengthwise.exports.formats import FORMATS

from tests.helpers import FIXTURES

FILES = sorted(FIXTURES.glob("format-*/*.nc"))
MEAN = "--lc 260 --mean-length 380 --se 5 --draws 200"
RANGES = "--linf 350 --k 0.6 --m 0.5 --lmat 200 --f 0.4 --sl50 90 --simulations 5"
COMMANDS = [
    f"assess FILE {MEAN}",
    f"assess Scaridae --lmax 653 --model FILE {MEAN}",
    "priors Scaridae --lmax 653 --draws 50 --model FILE",
    "composition FILE --lengths few.csv",
    "mean-lengths FILE --lengths few.csv",
    "reference-points FILE",
    "reference-points FILE --lc 280",
    "reference-points FILE --sl50 280 --selectivity logistic",
    "reference-points FILE --catch 100",
    "closed-loop FILE --simulations 5",
    "closed-loop FILE --simulations 5 --f 0.2 --lc 280",
    f"closed-loop --workflows FILE {RANGES}",
    "catch-curve lengths.csv --growth FILE",
    "standardize FILE",
    *(f"export FILE --to {name} --steepness 0.7" for name in FORMATS),
    "export FILE --to ss3 --prior",
]


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
@pytest.mark.slow
def test_it_works_or_is_refused(path, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lengths = pd.DataFrame({"length_mm": 100 + np.random.default_rng(1).gamma(3, 30, 600)})
    lengths.to_csv("lengths.csv", index=False)
    lengths[:20].to_csv("few.csv", index=False)  # which a life history gets as far as
    for command in COMMANDS:
        code, out, error = cli(*(path if word == "FILE" else word for word in command.split()))
        assert (code == 0 and out) or (code == 2 and "lengthwise: error: " in error), command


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
