"""The version is stated alike everywhere."""

import re

from tests.helpers import ROOT


def test_the_changelog_and_the_citation_are_of_this_version():
    def first(pattern, path):
        return re.search(pattern, (ROOT / path).read_text(encoding="utf-8"), re.M)[1]

    version = first(r'^version = "(.*)"', "pyproject.toml")
    assert first(r"^## (.*)", "docs/changelog.md") == version
    assert first(r"^version: (.*)", "CITATION.cff") == version
