"""The page's names, messages and commands, which need no browser."""

import re

import pytest

import lengthwise as lw
from lengthwise.app.commands import quoted_for_windows
from lengthwise.app.wording import for_the_page
from lengthwise.data.name_search import search_names

from tests.helpers import FIXTURES


@pytest.mark.parametrize(
    ("typed", "first"),
    [
        ("Nassau grouper", "groupers"),
        ("parrot", "parrotfishes"),
        ("epinephelus stri", "Epinephelus striatus"),
        ("L. gibbus", "Lutjanus gibbus"),
        ("lut gib", "Lutjanus gibbus"),
        ("Lutjanus gibus", "Lutjanus gibbus"),
    ],
)
def test_a_search_for_a_name_leads_to_one_that_is_known(typed, first):
    assert search_names(typed)[0].name == first
    assert lw.life_history(first, 600, draws=100).inputs["taxon"]


def test_flags_after_a_files_own_words_are_named_as_fields():
    worded = for_the_page("It holds several species: --unit, sp. two. Choose one with --species.")
    assert "species: --unit, sp. two. Choose" in worded
    assert "--species" not in worded


@pytest.mark.parametrize(
    ("message", "worded"),
    [
        (
            "If so, give --cluster or --stratum.",
            "If so, give \u201cColumns of trips or sites\u201d.",
        ),
        ("It is odd. If fish that small are not caught, give sl50.", "It is odd."),
        ("It fits poorly. See plot_fit(), and check the gear.", "It fits poorly. Check the gear."),
        ("Drop lmax_sd.", "Drop the SD of \u201cMaximum length\u201d."),
        ("k is -1.", "\u201cGrowth coefficient\u201d is -1."),
        ("Read lengths in 'lmax' of se.csv.", "Read lengths in 'lmax' of se.csv."),
    ],
)
def test_a_message_names_only_what_the_page_has(message, worded):
    assert for_the_page(message) == worded


def test_no_question_about_a_file_names_a_flag():
    questions = []
    for path in (FIXTURES / "cases").glob("*.csv"):
        try:
            lw.read_lengths(path)
        except lw.InputError as error:
            questions.append(for_the_page(str(error)))
    assert len(questions) > 10
    assert [x for x in questions if not x or re.search(r"--[a-z]|read_lengths", x)] == []


def test_the_examples_names_give_their_taxa():
    for stock in lw.dataset("hawaii_unstudied_stocks").itertuples():
        assert lw.life_history(stock.stock, stock.lmax, draws=100).inputs["family"] == stock.taxon


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        ("--lc", "--lc"),
        ("R&D.csv", '"R&D.csv"'),
        ("year<1990", '"year<1990"'),
        ('a "b" \\', '"a ""b"" \\\\"'),
    ],
)
def test_a_windows_command_quotes_what_its_shell_would_act_on(word, typed):
    assert quoted_for_windows(word) == typed
