"""Errors and warnings have a code, a severity and an audience, and nothing rests on their words."""

import ast
import copy
import json
import re
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest

import lengthwise as lw
from lengthwise.app.labels import OF_THE_FILE
from lengthwise.models.codes import ERROR_CODES, IN_SAVED_FILES_ONLY, WARNING_CODES
from lengthwise.models.errors import Caution
from lengthwise.reporting.plain_words import cautions

from tests.helpers import FIXTURES, ROOT

FILES = [x for name in ("models", "data", "fitting", "api") for x in (ROOT / name).rglob("*.py")]
LENGTHS = 200 + np.random.default_rng(1).gamma(4, 30, 600)


def calls_to(name):
    for path in FILES:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", None) == name:
                yield path, node, {keyword.arg: keyword.value for keyword in node.keywords}


def constants_in(node):
    return {part.value for part in ast.walk(node) if isinstance(part, ast.Constant)}


def test_every_error_has_a_listed_code_and_every_code_is_used():
    codes = [constants_in(keywords["code"]) for _, _, keywords in calls_to("InputError")]
    assert set().union(*codes) == set(ERROR_CODES)


def test_every_warning_has_a_listed_code_and_every_code_is_used():
    codes = set().union(*(constants_in(call.args[0]) for _, call, _ in calls_to("Caution")))
    assert codes - {"code"} == set(WARNING_CODES) - set(IN_SAVED_FILES_ONLY)


def test_a_readers_error_lists_each_field_that_its_words_name():
    named_any = False
    for path, call, keywords in calls_to("InputError"):
        if path.parent.parent.name == "data" and path.parent.name in ("lengths", "reading"):
            flags = re.findall(r"--([a-z-]+)", " ".join(map(str, constants_in(call.args[0]))))
            named = {flag.replace("-", "_") for flag in flags} & OF_THE_FILE.keys()
            named_any |= bool(named)
            assert not named or named <= constants_in(keywords["options"]), (path, call.lineno)
    assert named_any


def test_an_error_says_its_kind_and_which_options_answer_it():
    with pytest.raises(lw.InputError) as raised:
        lw.assess("Scaridae", lengths=pd.DataFrame({"length": LENGTHS}))
    error = raised.value
    assert (error.code, error.severity, error.audience) == ("ambiguous-file", "error", "analyst")
    assert error.options == ("unit",)
    assert "read_lengths" in str(error)


def test_an_error_suggests_the_rows_to_keep():
    table = pd.DataFrame({"length_mm": LENGTHS, "stock": ["north", "south"] * 300})
    with pytest.raises(lw.InputError) as raised:
        lw.assess("Scaridae", lengths=table)
    assert raised.value.conditions == ("stock=north", "stock=south")


def test_a_warning_keeps_its_code_when_raised_saved_and_written_as_json(tmp_path):
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        prior = lw.life_history("Scaridae", 65, model="bayes", draws=200, seed=1)
    prior.save(tmp_path / "prior.nc")
    first = lw.load(tmp_path / "prior.nc").warnings[0]
    assert first == prior.warnings[0] == str(raised[0].message)
    details = json.loads(json.dumps(prior.to_dict()))["warning_details"][0]
    for holder in (vars(first), vars(raised[0].message), details):
        kind = [holder[name] for name in ("code", "severity", "audience")]
        assert kind == ["extrapolation", "caution", "everyone"]


def test_errors_and_warnings_survive_a_copy_and_another_process():
    caution = Caution("discards", "Some.", remedy="Drop them.", options=["where"])
    error = lw.InputError("No unit.", code="ambiguous-file", options=["unit"])
    with ProcessPoolExecutor(1) as pool:
        returned = list(pool.map(copy.deepcopy, [caution, error]))
    assert [str(x) for x in returned] == ["Some. Drop them.", "No unit."]
    assert [vars(x) for x in returned] == [vars(caution), vars(error)]


def test_the_report_shows_that_average_weights_hide_the_largest_fish():
    rows = pd.DataFrame({"weight_g": 3 * 0.015 * (LENGTHS / 10) ** 3, "count": 3})
    sample = lw.read_lengths(rows, weight_a=0.015, weight_b=3, weight_per="row")
    fit = lw.assess("Scaridae", lengths=sample, draws=400, seed=1)
    assert any("hide the largest fish" in text for text in cautions(fit.to_dict()))


@pytest.mark.parametrize(("code", "is_shown"), [("small-sample", True), ("not-converged", False)])
def test_the_report_sorts_warnings_by_audience_alone(fit, code, is_shown):
    record = fit.to_dict()
    for finding in ("The NUTS posterior has few draws.", "The fish are small."):
        record["warnings"] = [f"{finding} Give --more."]
        record["warning_details"] = [{"code": code, "remedy": "Give --more.", "subject": ""}]
        assert (finding in cautions(record)) == is_shown


def test_warnings_saved_without_codes_keep_their_words_and_gain_an_audience():
    from lengthwise.data.netcdf import read_tree, record_of

    codes = set()
    for path in FIXTURES.glob("format-[12]/*.nc"):
        loaded = [warning for warning in lw.load(path).warnings if warning.code != "superseded"]
        assert loaded == record_of(read_tree(path))["warnings"]
        codes |= {warning.code for warning in loaded}
    assert codes == {"uncoded", "uncoded-technical", "not-converged"}


def test_the_reference_lists_every_error_code():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert [code for code in ERROR_CODES if f"`{code}`" not in reference] == []
