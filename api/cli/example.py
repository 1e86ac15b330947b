"""Assess eight Hawaiian reef-fish stocks that have no life-history study."""

import argparse

import pandas as pd

from lengthwise import Assessment, assess, dataset
from lengthwise.cli import options, output
from lengthwise.data.spreadsheet import write_csv
from lengthwise.fitting.results.display import as_text
from lengthwise.fitting.results.verdict import RULE
from lengthwise.fitting.sampling.progress import track

_SEED = 1


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    options.add_assessment(parser)
    options.add_output(parser, "save the table", "FILE.csv")
    parser.set_defaults(seed=_SEED)


def _line(fit: Assessment) -> dict[str, str]:
    summary, leaning = fit.summary(), fit.f_prior_sensitivity
    line = {"Verdict": fit.verdict} | {
        f"{name} (90% interval)": "{median:.2f} ({q05:.2f}-{q95:.2f})".format(**summary.loc[name])
        for name in ("F", "SPR")
    }
    line["P(overfished)"] = f"{fit.p_overfished:.2f}"
    line["Before"] = f"{fit.p_overfished_prior:.2f}"
    if not leaning.empty:
        line["Other F priors"] = "{lighter:.2f}-{heavier:.2f}".format(**leaning["p_overfished"])
    return line


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments, (".csv",))
    given = options.given(arguments, options.MODEL, options.ASSESSMENT, options.SAMPLING)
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
    lines = [f"Posterior medians. F is per year, and overfished means SPR below {limit:.2f}."]
    lines.append(f"Before is P(overfished) before the lengths. {RULE}")
    warnings = [f"{name}: {warning}" for name, fit in fits.items() for warning in fit.warnings]
    print(as_text("Main Hawaiian Islands (Nadon 2014, Table 5.2)", lines, table, warnings))
    first = stocks.iloc[0]
    print(
        f"\nOne stock in full:\n  lengthwise assess {first.taxon} --lmax {first.lmax} "
        f"--lc {first.lc} --mean-length {first.mean_length} --se {first.se}"
    )
