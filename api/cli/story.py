"""One stock, from prior to posterior to options, as `lengthwise example` tells it."""

import textwrap
from collections.abc import Mapping
from typing import Any

import pandas as pd

from lengthwise import Assessment, assess, compare_options
from lengthwise.fitting.results.base import summarise
from lengthwise.fitting.results.display import table_as_text, wrapped
from lengthwise.fitting.results.draws import draws_of
from lengthwise.fitting.results.next_measurement import IN_WORDS, worth_offering
from lengthwise.fitting.results.verdict import chance
from lengthwise.reporting.recommendation import change_in_catch, recommend_among

# Lmax and Lc are from Nadon & Ault (2016), Table 5, and the mean from Nadon (2014), Table 3.3.
_STOCK: dict[str, Any] = {"lmax": 653, "lmax_sd": 12, "lc": 260, "mean_length": 401, "se": 5}
_TAXON = "parrotfishes"
# Each quantity has its words, and the format of its values.
_TRAITS = {
    "Linf": ("Asymptotic length (Linf), mm", ".0f"),
    "K": ("Growth coefficient (K), per year", ".2f"),
    "Lmat": ("Length at maturity, mm", ".0f"),
    "Amax": ("Maximum age, years", ".0f"),
    "M": ("Natural mortality (M), per year", ".2f"),
}
_STATUS = {
    "F": ("Fishing mortality (F), per year", ".2f"),
    "SPR": ("Spawning potential ratio (SPR)", ".0%"),
}


def _paragraph(text: str) -> str:
    return wrapped(text, indent="")


def _table(table: pd.DataFrame) -> str:
    return textwrap.indent(table_as_text(table), "  ")


def _estimates(fit: Assessment, group: str, quantities: Mapping[str, tuple[str, str]]) -> str:
    draws, rows = draws_of(fit, group), {}
    for name, (words, style) in quantities.items():
        found = {key: format(value, style) for key, value in summarise(draws[name]).items()}
        rows[words] = {"Median": found["median"], "90% interval": "{q05} to {q95}".format(**found)}
    return _table(pd.DataFrame(rows).T)


def _prior(fit: Assessment) -> list[str]:
    return [
        _paragraph(
            "1. The prior. Suppose that nobody had studied this fish. We know only that it is a "
            f"parrotfish, and that it reaches {_STOCK['lmax']} mm here. Studies of other "
            "parrotfishes then predict its life history:"
        ),
        _estimates(fit, "prior", _TRAITS),
    ]


def _posterior(fit: Assessment) -> list[str]:
    status = fit.to_dict()
    return [
        _paragraph(
            f"2. The posterior. Divers found that the fish of {_STOCK['lc']} mm or more, which "
            f"fishers take, average {_STOCK['mean_length']} mm. Fishing removes fish before they "
            "grow large, so that mean is evidence of how hard they are fished:"
        ),
        _estimates(fit, "posterior", _STATUS),
        _paragraph(
            "SPR is the spawning that is left, as a share of that with no fishing. Below "
            f"{fit.assumptions.spr_limit:.0%}, the stock is overfished. The chance of that was "
            f"{chance(fit.p_overfished_prior)} before the lengths, and is now "
            f'{chance(fit.p_overfished)}. The verdict is "{fit.verdict}". '
            f"{status['verdict_reason']}"
        ),
    ]


def _options(fit: Assessment) -> list[str]:
    options = compare_options(fit)
    advised = recommend_among(options, fit)
    table = pd.DataFrame(
        {
            "Chance overfished": options["p_overfished"].map(chance),
            "Catch lost at first": options["first_loss"].map("{:.0%}".format),
            "Long-run catch": options["catch"].map(change_in_catch),
        }
    )
    advice = " ".join([advised.headline, *advised.sentences[:1]])
    if helpful := worth_offering(fit.what_to_measure().to_dict("index")):
        best = IN_WORDS[next(iter(helpful))]
        advice += f" The most useful thing to measure next is {best[0].lower()}{best[1:]}."
    return [
        _paragraph(
            "3. The options. A manager can still weigh what each measure would do and cost:"
        ),
        _table(table),
        _paragraph(advice),
    ]


def _next_steps() -> str:
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in _STOCK.items())
    steps = {
        "This stock's full report": f"assess {_TAXON} {flags} --out report.html",
        "The life history of your own fish": "priors snappers --lmax 560",
        "See how your file of lengths is read": "inspect YOUR_FILE.csv",
        "Assess a stock in the browser": "app",
    }
    lines = [f"  {purpose}:\n    lengthwise {command}" for purpose, command in steps.items()]
    return "\n".join(["What to run next", *lines])


def story(seed: int) -> str:
    fit = assess(_TAXON, **_STOCK, seed=seed)
    parts = [
        "The redlip parrotfish, Scarus rubroviolaceus, in the main Hawaiian Islands (Nadon 2014)",
        *_prior(fit),
        *_posterior(fit),
        *_options(fit),
        *(wrapped(f"Warning: {warning}") for warning in fit.warnings),
        _next_steps(),
    ]
    return "\n\n".join(parts)
