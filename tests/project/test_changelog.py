"""The changelog's claims, against the answers that the earlier releases gave."""

import json
import re

import pytest

import lengthwise as lw

from tests.helpers import FIXTURES, ROOT, compiles_regression
from tests.studies.former_methods import CLAIMS, UNCHANGED

RECORDED = json.loads((FIXTURES / "former-methods.json").read_bytes())
every_claim = pytest.mark.parametrize(
    ("release", "claim"),
    [pytest.param(release, x, id=x.__name__) for release in CLAIMS for x in CLAIMS[release]],
)


def former_answer(release, claim):
    return pytest.approx(RECORDED[release][claim.__name__], rel=CLAIMS[release][claim], abs=0)


@pytest.mark.slow
@compiles_regression
@every_claim
def test_the_former_method_gives_the_former_answer(release, claim):
    assert claim(remedy=True) == former_answer(release, claim)


@pytest.mark.slow
@compiles_regression
@every_claim
def test_the_answer_has_changed_just_where_that_is_said(release, claim):
    try:
        has_changed = claim(remedy=False) != former_answer(release, claim)
    except lw.InputError:
        has_changed = True
    assert has_changed == (claim not in UNCHANGED)


def test_the_changelog_and_the_citation_are_of_this_version():
    def first(pattern, path):
        return re.search(pattern, (ROOT / path).read_text(encoding="utf-8"), re.M)[1]

    version = first(r'^version = "(.*)"', "pyproject.toml")
    assert first(r"^## (.*)", "docs/changelog.md") == version
    assert first(r"^version: (.*)", "CITATION.cff") == version
