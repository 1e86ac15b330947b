"""Chooses the model for length compositions: that of `assess` for one sample, or that of years."""

from collections.abc import Mapping
from typing import Any

from lengthwise.fitting.assessment.case import Case, Findings
from lengthwise.fitting.assessment.one_sample import OneSample, specify_one_sample
from lengthwise.fitting.assessment.options import picked
from lengthwise.fitting.assessment.samplers import Posterior
from lengthwise.fitting.assessment.specify_gears import CompositionOptions
from lengthwise.fitting.history.case import specify_compositions
from lengthwise.fitting.history.selection_checks import check_selection
from lengthwise.fitting.history.yearly_result import YearlyAssessment
from lengthwise.fitting.lengths.frequencies import frequencies
from lengthwise.models.observation.observation import Comparison


class OneComposition(OneSample):
    def result_class(self) -> type[YearlyAssessment]:
        return YearlyAssessment

    def check(self, posterior: Posterior, compared: Mapping[str, Comparison]) -> Findings:
        findings = super().check(posterior, compared)
        of_selection = check_selection(self, posterior)
        findings.warnings += of_selection.warnings
        findings.record |= of_selection.record
        return findings


def specify_composition(arguments: Mapping[str, Any]) -> Case:
    """From the arguments of `assess_composition`."""
    given = picked(CompositionOptions, arguments)
    binned = frequencies(
        arguments["lengths"], given.bin_width, None if given.pool_years else "year"
    )
    # Only a stock with ages has year classes, even if it is seen in one year alone.
    if len(binned.times) > 1 or arguments["recruitment_sd"]:
        return specify_compositions(arguments)
    of_assess = {**arguments, "likelihood": "reach", "method": "composition"}
    return specify_one_sample(of_assess, (given, binned), OneComposition)
