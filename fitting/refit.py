"""Refits the regressions to the published evidence, a trait table, or both."""

from pathlib import Path

import pandas as pd

from lengthwise.data import checks
from lengthwise.data.bundled import published_fits, published_lmax_ranges
from lengthwise.data.files import PathLike
from lengthwise.data.taxa import find_taxon
from lengthwise.data.traits import read_traits, rows_for
from lengthwise.fitting import nuts
from lengthwise.fitting.progress import track
from lengthwise.fitting.regressions import DRAWS, sample_regression
from lengthwise.fitting.stepwise import StepwiseModel


def refit(
    traits: PathLike | pd.DataFrame | None = None,
    *,
    taxon: str | None = None,
    draws: int = DRAWS,
    seed: int | None = None,
) -> StepwiseModel:
    """Samples regressions A-D from the published statistics and any rows in `traits`."""
    seed = checks.seed_or_random(seed)
    draws = checks.whole_number("draws", draws, 100, 100_000)
    ranges = published_lmax_ranges()
    if taxon is not None:
        taxon = find_taxon(taxon, ranges)
        ranges = {taxon: ranges[taxon]}
    studies = None if traits is None else read_traits(traits)
    wanted = [fit for fit in published_fits().items() if fit[0].taxon in ranges]
    fits = [
        sample_regression(
            regression,
            statistics,
            None if studies is None else rows_for(regression, studies),
            seed=seed,
            draws=draws,
        )
        for regression, statistics in track(wanted, "Regressions")
    ]
    checked = pd.DataFrame([fit.diagnostics for fit in fits])
    return StepwiseModel._of(
        fits,
        [Path(traits).resolve()] if isinstance(traits, str | Path) else [],
        name="bayes" if traits is None else "refit",
        taxa=ranges,
        matures_below="LAmax",
        inputs={"taxon": taxon, "draws": draws},
        seed=seed,
        diagnostics={
            "sampler": "nuts",
            "rhat": float(checked["rhat"].max()),
            "ess": float(checked["ess"].min()),
            "ess_tail": float(checked["ess_tail"].min()),
            "divergences": int(checked["divergences"].sum()),
        },
        warnings=[
            f"{fit.regression.label}: {warning}"
            for fit in fits
            for warning in nuts.trouble(fit.diagnostics, draws)
        ],
    )._warn()
