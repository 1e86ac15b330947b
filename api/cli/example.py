"""Follow one reef fish from its prior to its status and options, in plain words."""

import argparse
from typing import Any

import pandas as pd

from lengthwise import Assessment, InputError, assess, dataset
from lengthwise.cli import flags, options, output
from lengthwise.cli.story import story
from lengthwise.data.spreadsheet import write_csv
from lengthwise.fitting.assessment.arguments import OneSampleMethod
from lengthwise.fitting.priors.arguments import ModelChoice
from lengthwise.fitting.results.display import as_text
from lengthwise.fitting.results.verdict import RULE
from lengthwise.fitting.sampling.progress import track

_SEED = 1


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--all",
        action="store_true",
        help="assess eight Hawaiian stocks that have no study, in one table",
    )
    flags.add_flags(parser, ModelChoice)
    flags.add_flags(parser, OneSampleMethod, without=["lc", "lmax_sensitivity"])
    options.add_exploitation_prior(parser)
    options.add_output(parser, "save the table of eight stocks", "FILE.csv")
    parser.set_defaults(seed=_SEED)


def _line(fit: Assessment) -> dict[str, str]:
    summary, leaning = fit.summary(), fit.f_prior_sensitivity
    line = {"Verdict": fit.verdict} | {
        f"{name} (90% interval)": "{median:.2f} ({q05:.2f}-{q95:.2f})".format(**summary.loc[name])
        for name in ("F", "SPR")
    }
    line["P(overfished)"] = f"{fit.p_overfished:.2f}"
    line["P before lengths"] = f"{fit.p_overfished_prior:.2f}"
    if not leaning.empty:
        line["P, other F priors"] = "{lighter:.2f}-{heavier:.2f}".format(**leaning["p_overfished"])
    return line


def _assess_eight_stocks(arguments: argparse.Namespace, given: dict[str, Any]) -> None:
    stocks = dataset("hawaii_unstudied_stocks").set_index("stock").drop(columns="source")
    fits = {
        name: assess(**stock, **given)
        for name, stock in track(stocks.to_dict("index").items(), "Stocks")
    }
    table = pd.DataFrame({name: _line(fit) for name, fit in fits.items()}).T
    if arguments.out:
        write_csv(table.reset_index(names="stock"), arguments.out)
    if arguments.json:
        output.print_json({"stocks": {name: fit.to_dict() for name, fit in fits.items()}})
        return
    limit = next(iter(fits.values())).assumptions.spr_limit
    lines = [
        "F is fishing mortality per year, and SPR the spawning potential ratio. Overfished means "
        f"SPR below {limit:.2f}. The last columns give its probability before the lengths were "
        "seen, and under priors that favour light and heavy fishing.",
        RULE,
    ]
    warnings = [f"{name}: {warning}" for name, fit in fits.items() for warning in fit.warnings]
    title = "Main Hawaiian Islands (Nadon 2014, Table 5.2)"
    print(as_text(title, lines, table, warnings))


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments, (".csv",))
    given = flags.given(arguments, ModelChoice.declared(), OneSampleMethod.declared())
    if arguments.all:
        _assess_eight_stocks(arguments, given)
    elif arguments.out or arguments.json or given.keys() != {"seed"}:
        raise InputError(
            "The story of one stock takes only --seed. Add --all, for the table of eight stocks.",
            code="conflicting-options",
        )
    else:
        print(story(arguments.seed))
