"""Refit regressions A-D with new studies, save the model, and show what changed."""

import argparse
from typing import Any

from lengthwise import InputError, dataset, refit, review
from lengthwise.cli import options, output, reading
from lengthwise.data.files import check_output
from lengthwise.data.spreadsheet import write_csv


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--traits",
        metavar="FILE",
        help="studies: taxon, species, lmax_mm, linf_mm, k, t0, amax, lmat_mm",
    )
    add("--template", action="store_true", help="only write an empty trait table to --out (.csv)")
    add("--model", help="the model to add them to (default bayes)")
    add("--taxon", metavar="NAME", help="refit this taxon alone")
    flag: dict[str, Any] = {"action": "store_const", "const": False}
    add("--rows-only", dest="published", help="leave out the papers' evidence", **flag)
    add("--pooled", action="store_const", const=True, help="one hierarchical model across families")
    add(
        "--omit-rows",
        dest="keep_rows",
        help="save no rows; the model cannot then be added to",
        **flag,
    )
    add("--credit", metavar="TEXT", help="the data's authors and licence, kept in the model")
    options.add_plot(parser, "the regressions before and after")
    reading.add_rules(parser)
    options.add_output(parser, "where to save the model", "MODEL.nc", required=True)


def run(arguments: argparse.Namespace) -> None:
    if arguments.template:
        output.check_out(arguments, (".csv",))
        if check_output(arguments.out).exists():
            raise InputError(f"{arguments.out} exists, and may hold studies. Name a new file.")
        write_csv(dataset("trait_template"), arguments.out)
        return
    output.check_out(arguments, (".nc",))
    own = ("traits", "model", "taxon", "published", "pooled", "keep_rows", "credit")
    model = refit(**options.given(arguments, own, reading.TRAIT_TABLE, options.SAMPLING))
    changes = review(model, arguments.model or "bayes")
    model.save(arguments.out)
    if arguments.plot:
        output.save_figure(changes.plot(), arguments.plot)
    if arguments.json:
        output.print_json(model.to_dict())
    else:
        print(changes if len(model.studies) else model)
