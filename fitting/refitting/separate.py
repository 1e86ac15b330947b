"""Fits each taxon's own regressions, resampling only those whose evidence changed."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from lengthwise.data.bundled import published_fits, published_lmax_ranges
from lengthwise.data.reading.table import listed
from lengthwise.data.studies import evidence
from lengthwise.data.studies.published import (
    Standing,
    is_undated,
    standings,
    taxa_with_species_lists,
)
from lengthwise.data.studies.rules import leave_out, note
from lengthwise.data.studies.table import COLUMN_OF_STEP, has_traits
from lengthwise.fitting.priors.regressions import USER, Fit, sample_regression
from lengthwise.fitting.priors.stepwise import StepwiseModel
from lengthwise.fitting.refitting import forms
from lengthwise.fitting.sampling.progress import track
from lengthwise.models.errors import Caution
from lengthwise.models.life_history.regression import RESPONSES, Regression, Rows, Statistics

_MOST_NAMED = 8
_WHY_NOT_COUNTED = {
    Standing.USED: "this study is already in the published fits of",
    Standing.PERHAPS_USED: "this may be the study in the 2016 fits of",
}


def _digest(content: str) -> str:
    return hashlib.sha256(content.encode()).hexdigest()[:16]


@dataclass
class Refitted:
    fits: list[Fit] = field(default_factory=list)
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    warnings: list[Caution] = field(default_factory=list)
    record: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Task:
    """One regression to fit, or several forms to choose among. With none, species are too few."""

    taxon: str
    step: str
    options: list[Regression]
    statistics: Statistics | None
    species: pd.DataFrame

    @property
    def fingerprint(self) -> str:
        """Empty for the published evidence alone."""
        if self.species.empty:
            return ""
        used = {name for option in self.options for name in (option.response, *option.predictors)}
        if (self.species["weight"] != 1).any() or self.species["maybe_published"].any():
            used |= {"weight", "maybe_published"}
        rows = self.species[sorted(used)].to_csv(float_format="%.12g")
        return _digest(f"{self.options}{self.statistics is None}{rows}")


def _tasks(
    taxon: str, studies: pd.DataFrame, ignored: Collection[str], published: bool
) -> list[Task]:
    """A task per regression, from the taxon's own studies."""
    printed = {r: s for r, s in published_fits().items() if r.taxon == taxon}
    if printed and published:
        return [
            Task(taxon, r.step, [r], s, evidence.species_for(r, studies, ignored, True))
            for r, s in printed.items()
        ]
    tasks = []
    for step in RESPONSES:
        traits = evidence.by_species(studies, ignored, step == "A")
        options, species = forms.candidates(taxon, step, traits)
        if options:
            species = evidence.species_for(options[0], studies, ignored, False)
        for regression in [r for r in printed if r.step == step][:1]:
            regression = replace(regression, lmax_up_to=float("inf"))
            rows = evidence.species_for(regression, studies, ignored, False)
            if forms.is_identified(evidence.as_rows(regression, rows)):
                options = [regression]
                species = rows
        tasks.append(Task(taxon, step, options, None, species))
    return tasks


def _explain(
    studies: pd.DataFrame, rows: pd.DataFrame, tasks: list[Task], ignored: Collection[str]
) -> list[Standing]:
    """Notes why any of a taxon's rows, `own`, fed no regression or not all that they could.

    It gives the rows' standings with the papers.
    """
    by_step = pd.DataFrame(index=rows.index)
    if tasks[0].statistics is not None and "published-species" not in ignored:
        for step, column in COLUMN_OF_STEP.items():
            by_step[step] = standings(rows.dropna(subset=column), step)
    for standing, why in _WHY_NOT_COUNTED.items():
        for row, steps in (by_step == standing).iterrows():
            if steps.any():
                reason = f"{why} {', '.join(steps.index[steps])} (rule published-species)"
                note(studies, studies.index == row, reason)
    fed = rows["species"].isin([name for task in tasks for name in task.species.index])
    explained = by_step.isin(list(_WHY_NOT_COUNTED)).any(axis=1)
    unused = studies.index.isin(rows.index[~fed & ~explained])
    note(studies, unused, "too few traits for any regression")
    return [x for x in by_step.to_numpy().ravel() if isinstance(x, Standing)]


def _doubts(
    taxon: str, rows: pd.DataFrame, tasks: list[Task], standings: list[Standing]
) -> list[Caution]:
    doubts = []
    if rows["linf_mm"].median() < published_lmax_ranges().get(taxon, (0, 0))[0] / 2:
        doubts.append(
            Caution(
                "doubtful-unit", f"The {taxon} lengths are very small. Check that they are in mm."
            )
        )
    if Standing.PERHAPS_USED in standings:
        doubts.append(
            Caution(
                "perhaps-counted",
                f"Some studies of {taxon} may be those that the 2016 paper used, and were left "
                "out. To count one, give its reference or a later year, or no in a column "
                "already_counted.",
            )
        )
    if taxon in taxa_with_species_lists() or tasks[0].statistics is None:
        return doubts
    unlisted = f"No list of the 2021 paper's {taxon} species is at hand"
    if any(task.species["maybe_published"].any() for task in tasks):
        doubts.append(
            Caution(
                "may-count-twice",
                f"{unlisted}, so each species with an earlier study takes the place of one of the "
                "paper's. To add to them instead, write no in a column already_counted.",
            )
        )
    undated = rows[is_undated(rows)]
    if any(undated["species"].isin(task.species.index).any() for task in tasks):
        doubts.append(
            Caution(
                "may-count-twice",
                f"{unlisted}, so an undated study that it used would count twice. Give each "
                "study's year, or yes or no in a column already_counted.",
            )
        )
    return doubts


def _lmax_range(tasks: list[Task]) -> tuple[float, float]:
    first = [task for task in tasks if task.step == "A"]
    lengths = [x for task in first for x in task.species["Lmax"]]
    if first[0].statistics is not None:
        lengths += published_lmax_ranges()[first[0].taxon]
    return float(round(min(lengths))), float(round(max(lengths)))


def _not_added(reasons: dict[str, str]) -> list[Caution]:
    remedy = "Steps A and D need 5 species each, and B and C 4. The default model takes any number."
    if len(reasons) > _MOST_NAMED:
        findings = [f"{len(reasons)} taxa were not added: {listed(reasons)}."]
    else:
        findings = [f"{taxon} was not added: {why}." for taxon, why in reasons.items()]
    return [Caution("taxon-not-added", finding, remedy=remedy) for finding in findings]


def replaced_regression(label: str) -> Caution:
    return Caution(
        "regression-replaced",
        f"Your own regression for {label} was replaced, since it had not seen this refit's rows. "
        "Sample it again, and give it to with_regression.",
    )


def _sample(task: Task, seed: int, draws: int) -> tuple[Fit, list[dict[str, Any]]]:
    """The fit, and the comparison of forms behind it."""

    def one(regression: Regression, rows: Rows | None) -> Fit:
        return sample_regression(regression, task.statistics, rows, seed=seed, draws=draws)

    if len(task.options) > 1:
        return forms.choose(task.options, task.species, one)
    return one(task.options[0], evidence.as_rows(task.options[0], task.species)), []


def fit_separately(
    studies: pd.DataFrame,
    base: StepwiseModel,
    *,
    rebuild: Collection[str],
    ignored: Collection[str],
    published: bool,
    draws: int,
    seed: int,
) -> Refitted:
    """Adds its reasons to `studies["left_out"]`. Taxa in `rebuild` are resampled regardless."""
    refitted = Refitted(record={"forms": [], "evidence": {}, "resampled": []})
    taxa = sorted({*studies["taxon"], *(published_lmax_ranges() if published else ())} - {""})
    leave_out(studies, studies["m"].notna(), "the papers' method has no step for M", ["m"])
    usable = studies[has_traits(studies)]
    rows_of = {taxon: usable[usable["taxon"] == taxon] for taxon in taxa}
    tasks_of = {taxon: _tasks(taxon, rows_of[taxon], ignored, published) for taxon in taxa}
    thin = [taxon for taxon in taxa if not all(task.options for task in tasks_of[taxon])]

    tasks = []
    not_added = {}
    for taxon, rows in rows_of.items():
        if taxon in thin:
            lacking = ", ".join(task.step for task in tasks_of[taxon] if not task.options)
            not_added[taxon] = (
                f"too few species for step {lacking}" if len(rows) else "no usable study"
            )
            note(studies, studies.index.isin(rows.index), "too few species to fit this taxon")
            continue
        tasks += tasks_of[taxon]
        with_papers = _explain(studies, rows, tasks_of[taxon], ignored)
        refitted.warnings += _doubts(taxon, rows, tasks_of[taxon], with_papers)
        refitted.ranges[taxon] = _lmax_range(tasks_of[taxon])
    refitted.warnings[:0] = _not_added(not_added)

    earlier = {fit.regression.label: fit for fit in base._fits if fit.diagnostics}
    for task in track(tasks, "Regressions"):
        label = task.options[0].label
        fingerprint = task.fingerprint
        before = earlier.get(label)
        if before and base._evidence.get(label, "") == fingerprint and task.taxon not in rebuild:
            fit = before
            compared = base._compared_forms(label)
        else:
            refitted.record["resampled"].append(label)
            fit, compared = _sample(task, seed, draws)
            if before and before.source == USER:
                refitted.warnings.append(replaced_regression(label))
        refitted.fits.append(fit if fit.source == USER else replace(fit, species=task.species))
        refitted.record["forms"] += compared
        refitted.record["evidence"][label] = fingerprint
    return refitted
