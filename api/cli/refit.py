"""Refit the life-history regressions with new studies, save the model, and show what changed."""

import argparse
from typing import Any

from lengthwise import InputError, dataset, get_model, read_fishbase, refit, review
from lengthwise.cli import flags, options, output, reading
from lengthwise.data.files import check_output
from lengthwise.data.fishbase.studies import CREDIT, exclusions, usable
from lengthwise.data.spreadsheet import write_csv
from lengthwise.fitting.refitting.refit import RefitArguments


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--template", action="store_true", help="only write an empty trait table to --out (.csv)")
    flag: dict[str, Any] = {"action": "store_const", "const": False}
    add(
        "--rows-only",
        dest="published",
        help="fit your rows alone, without the published fits",
        **flag,
    )
    add(
        "--omit-rows",
        dest="keep_rows",
        help="save no rows; the model cannot then be added to",
        **flag,
    )
    flags.add_flags(parser, RefitArguments)
    options.add_plot(parser, "the regressions before and after")
    reading.add_trait_table(parser)
    options.add_output(
        parser,
        "where to save the model; with --fishbase, FILE.csv only writes its trait table",
        "MODEL.nc",
        required=True,
    )


def _write_trait_table(arguments: argparse.Namespace) -> None:
    if arguments.traits:
        raise InputError(
            "--out FILE.csv writes FishBase's studies alone. Drop --traits.",
            code="conflicting-options",
        )
    write_csv(studies := read_fishbase(arguments.fishbase), arguments.out)
    rows, left_out = len(usable(studies)), exclusions(studies)
    if arguments.json:
        output.print_json({"usable_rows": rows, "left_out_counts": left_out, "credit": CREDIT})
        return
    print(f"{rows:,} of {len(studies):,} rows can be used. {CREDIT}")
    for reason, count in left_out.items():
        print(f"Left out, {reason}: {count:,}.")


def run(arguments: argparse.Namespace) -> None:
    if arguments.template:
        output.check_out(arguments, (".csv",))
        if check_output(arguments.out).exists():
            raise InputError(
                f"{arguments.out} exists, and may hold studies. Name a new file.",
                code="cannot-write",
            )
        write_csv(dataset("trait_template"), arguments.out)
        return
    output.check_out(arguments, (".nc", ".csv") if arguments.fishbase else (".nc",))
    if arguments.out.lower().endswith(".csv"):
        _write_trait_table(arguments)
        return
    before = arguments.model and get_model(arguments.model)
    model = refit(
        **flags.given(arguments, RefitArguments.declared()) | reading.trait_table(arguments)
    )
    model.save(arguments.out)
    if arguments.plot:
        output.save_figure(review(model, before).plot(), arguments.plot)
    if arguments.json:
        output.print_json(model.to_dict())
    else:
        print(review(model, before) if len(model.studies) else model)
