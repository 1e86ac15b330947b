"""Bayesian life-history priors and length-based assessment for data-poor fish stocks.

The names in `__all__`, and the command line, are public. Submodules are not.
"""

from lengthwise import stopping as _stopping

if _stopping.is_the_command():
    _stopping.watch()  # before the imports below, which take a second

from lengthwise.batching import batch
from lengthwise.data.bundled import dataset
from lengthwise.data.fishbase.studies import read_fishbase
from lengthwise.data.series.read import read_series
from lengthwise.data.studies.read import read_studies
from lengthwise.exports.export import export
from lengthwise.fitting.assessments import (
    assess,
    assess_composition,
    assess_history,
    assess_mean_lengths,
)
from lengthwise.fitting.growth.catch_curve import CatchCurve, catch_curve
from lengthwise.fitting.growth.elefan import elefan
from lengthwise.fitting.growth.growth_result import Growth
from lengthwise.fitting.history.result import HistoryAssessment
from lengthwise.fitting.history.yearly_result import YearlyAssessment
from lengthwise.fitting.lengths.sample import LengthEstimate, Lengths, read_lengths
from lengthwise.fitting.load import load
from lengthwise.fitting.management.advice import advice
from lengthwise.fitting.management.closed_loop import closed_loop, rule
from lengthwise.fitting.management.compare_options import compare_options
from lengthwise.fitting.management.indicators import indicators
from lengthwise.fitting.management.reference_points import ReferencePoints, reference_points
from lengthwise.fitting.management.rule_performance import RuleTest
from lengthwise.fitting.management.survivorship import survivorship
from lengthwise.fitting.open_model import assessment_model
from lengthwise.fitting.places.compare import compare_places, places_model
from lengthwise.fitting.places.result import Places
from lengthwise.fitting.priors.in_pymc import add_life_history
from lengthwise.fitting.priors.life_history import life_history
from lengthwise.fitting.priors.local import local_life_history
from lengthwise.fitting.priors.model_lookup import get_model
from lengthwise.fitting.priors.stepwise import StepwiseModel
from lengthwise.fitting.refitting.comparison import Review
from lengthwise.fitting.refitting.open_model import regression_model
from lengthwise.fitting.refitting.refit import refit
from lengthwise.fitting.refitting.review import review
from lengthwise.fitting.refitting.validate import Validation, validate
from lengthwise.fitting.reproductions.lbspr import lbspr
from lengthwise.fitting.reproductions.level_inputs import level_inputs
from lengthwise.fitting.reproductions.levels import DataLevels, data_levels
from lengthwise.fitting.reproductions.stepwiselh import stepwiselh
from lengthwise.fitting.reproductions.workflows import Workflows, compare_workflows
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.base import version as _version
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.surveys.factors import Factors
from lengthwise.fitting.surveys.standardize import standardize
from lengthwise.models.errors import InputError, LengthwiseWarning
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.reporting.page import report

__version__ = _version()

__all__ = [
    "Assessment",
    "Assumptions",
    "CatchCurve",
    "DataLevels",
    "Factors",
    "Growth",
    "HistoryAssessment",
    "InputError",
    "LengthEstimate",
    "Lengths",
    "LengthwiseWarning",
    "LifeHistory",
    "Places",
    "ReferencePoints",
    "Review",
    "RuleTest",
    "StepwiseModel",
    "Validation",
    "Workflows",
    "YearlyAssessment",
    "add_life_history",
    "advice",
    "assess",
    "assess_composition",
    "assess_history",
    "assess_mean_lengths",
    "assessment_model",
    "batch",
    "catch_curve",
    "closed_loop",
    "compare_options",
    "compare_places",
    "compare_workflows",
    "data_levels",
    "dataset",
    "elefan",
    "export",
    "get_model",
    "indicators",
    "lbspr",
    "level_inputs",
    "life_history",
    "load",
    "local_life_history",
    "places_model",
    "read_fishbase",
    "read_lengths",
    "read_series",
    "read_studies",
    "reference_points",
    "refit",
    "regression_model",
    "report",
    "review",
    "rule",
    "standardize",
    "stepwiselh",
    "survivorship",
    "validate",
]
