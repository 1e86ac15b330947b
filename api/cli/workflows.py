"""Compare seven ways from length frequencies to SPR and size limits (Sun et al. 2018)."""

import argparse

from lengthwise import compare_workflows
from lengthwise.cli import flags, options, output, reading
from lengthwise.fitting.reproductions.workflows import WorkflowArguments


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_flags(parser, WorkflowArguments, positional="taxon")
    reading.add_length_file(parser)
    options.add_plot(parser, "each workflow's estimates")
    options.add_output(parser, "save the result, whose rules closed-loop can test", "FILE.nc")


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments, (".nc",))
    given = flags.given(arguments, WorkflowArguments.declared())
    given |= {"lengths": reading.lengths(arguments), "age_options": options.age_options(arguments)}
    compared = compare_workflows(**given)
    output.deliver(compared, arguments, plot=compared.plot)
