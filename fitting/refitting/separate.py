"""Fits each taxon's own regressions, resampling only those whose evidence changed."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from lengthwise.data.bundled import published_fits, published_lmax_ranges
from lengthwise.data.reading.table import listed
from lengthwise.data.studies import evidence
from lengthwise.data.studies.rules import note
from lengthwise.data.studies.table import TRAITS
from lengthwise.fitting.priors.regressions import Fit, sample_regression
from lengthwise.fitting.priors.stepwise import StepwiseModel
from lengthwise.fitting.refitting import forms
from lengthwise.fitting.sampling.progress import track
from lengthwise.models.life_history.regression import RESPONSES, Regression, Rows, Statistics

_MOST_NAMED = 8


@dataclass(frozen=True)
class Task:
    """One regression to fit, or several forms of it to choose among."""

    options: list[Regression]
    statistics: Statistics | None
    species: pd.DataFrame

    @property
    def fingerprint(self) -> str:
        """Empty for the published evidence alone."""
        if self.species.empty:
            return ""
        used = {name for option in self.options for name in (option.response, *option.predictors)}
        rows = self.species[sorted(used)].to_csv(float_format="%.12g")
        content = f"{self.options}{self.statistics is None}{rows}"
        return hashlib.sha256(content.encode()).hexdigest()[:16]


@dataclass
class Refitted:
    fits: list[Fit] = field(default_factory=list)
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    record: dict[str, Any] = field(default_factory=dict)


def _tasks(
    taxon: str, studies: pd.DataFrame, ignored: Collection[str], published: bool
) -> list[Task]:
    """A task per regression. One with no options cannot be fitted."""
    printed = {r: s for r, s in published_fits().items() if r.taxon == taxon}
    if printed and published:
        return [
            Task([r], s, evidence.species_for(r, studies, ignored, True))
            for r, s in printed.items()
        ]
    tasks = []
    for step in RESPONSES:
        own = studies[studies["taxon"] == taxon]
        options, species = forms.candidates(
            taxon, step, evidence.by_species(own, ignored, step == "A")
        )
        for regression in [r for r in printed if r.step == step][:1]:
            regression = replace(regression, lmax_up_to=float("inf"))
            rows = evidence.species_for(regression, studies, ignored, False)
            if forms.is_identified(evidence.as_rows(regression, rows)):
                options, species = [regression], rows
        tasks.append(Task(options, None, species))
    return tasks


def _explain(
    studies: pd.DataFrame, taxon: str, tasks: list[Task], ignored: Collection[str]
) -> None:
    """Notes why any of a taxon's remaining rows fed no regression, or not all that they could."""
    own = (studies["taxon"] == taxon) & studies[list(TRAITS)].notna().any(axis=1)
    if not all(task.options for task in tasks):
        note(studies, own, "too few species to fit this taxon")
        return
    fed = pd.Series(False, studies.index)
    counted = pd.Series("", studies.index)
    for task in tasks:
        regression = task.options[0]
        fed |= studies["species"].isin(task.species.index)
        if task.statistics is not None and "published-species" not in ignored:
            has = studies[evidence.COLUMNS_OF_STEP[regression.step]].notna().all(axis=1)
            again = has & studies["species"].isin(evidence.published_species(regression.step))
            counted[again & ~counted.str.contains(regression.step)] += regression.step
    for steps in counted[own & (counted != "")].unique():
        reason = (
            f"species is already in the 2016 fits of {', '.join(steps)} (rule published-species)"
        )
        note(studies, own & (counted == steps), reason)
    note(studies, own & ~fed & (counted == ""), "too few traits for any regression")


def _lmax_range(taxon: str, tasks: list[Task]) -> tuple[float, float]:
    lengths = [x for task in tasks if task.options[0].step == "A" for x in task.species["Lmax"]]
    if tasks[0].statistics is not None:
        lengths += published_lmax_ranges()[taxon]
    return float(round(min(lengths))), float(round(max(lengths)))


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
    found = Refitted(record={"forms": [], "evidence": {}, "resampled": []})
    tasks, unfitted = [], {}
    for taxon in sorted(
        {*studies["taxon"], *(published_lmax_ranges() if published else ())} - {""}
    ):
        own = _tasks(taxon, studies, ignored, published)
        _explain(studies, taxon, own, ignored)
        if lacking := [
            step for step, task in zip(RESPONSES, own, strict=False) if not task.options
        ]:
            unfitted[taxon] = (
                f"{taxon} was not added: too few species for step {', '.join(lacking)}."
            )
            continue
        tasks += own
        found.ranges[taxon] = _lmax_range(taxon, own)
        low = published_lmax_ranges().get(taxon, (0, 0))[0]
        if studies.loc[studies["taxon"] == taxon, "linf_mm"].median() < low / 2:
            found.warnings.append(f"The {taxon} lengths are very small. Check that they are in mm.")
        unguarded = (
            taxon not in evidence.taxa_with_species_lists() and own[0].statistics is not None
        )
        if unguarded and any(len(task.species) for task in own):
            found.warnings.append(
                f"No list of the 2021 paper's {taxon} species is at hand, so a study that it used "
                "would count twice. Give only studies that it did not use."
            )

    reasons = list(unfitted.values())
    if len(reasons) > _MOST_NAMED:
        reasons = [
            f"{len(reasons)} taxa have too few species, and were not added: {listed(unfitted)}."
        ]
    found.warnings[:0] = [
        f"{reason} Steps A and D need 5 each, and B and C 4. Check the name, or use the pooled "
        "model."
        for reason in reasons
    ]

    def sample(task: Task) -> tuple[Fit, list[dict[str, Any]]]:
        def one(regression: Regression, rows: Rows | None) -> Fit:
            return sample_regression(regression, task.statistics, rows, seed=seed, draws=draws)

        if len(task.options) > 1:
            return forms.choose(task.options, task.species, one)
        return one(task.options[0], evidence.as_rows(task.options[0], task.species)), []

    earlier = {fit.regression.label: fit for fit in base._fits if fit.diagnostics}
    for task in track(tasks, "Regressions"):
        label = task.options[0].label
        same = label in earlier and base._evidence.get(label, "") == task.fingerprint
        if same and task.options[0].taxon not in rebuild:
            fit = earlier[label]
            compared = base._compared_forms(label)
        else:
            fit, compared = sample(task)
            found.record["resampled"].append(label)
        found.fits.append(fit)
        found.record["forms"] += compared
        found.record["evidence"][label] = task.fingerprint
    return found
