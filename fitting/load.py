"""Opens any saved result."""

import warnings
from typing import Any

from lengthwise.data.files import PathLike
from lengthwise.data.netcdf import read_tree
from lengthwise.fitting.growth.catch_curve import CatchCurve
from lengthwise.fitting.growth.growth_result import Growth
from lengthwise.fitting.history.result import HistoryAssessment
from lengthwise.fitting.history.yearly_result import YearlyAssessment
from lengthwise.fitting.management.reference_points import ReferencePoints
from lengthwise.fitting.management.rule_performance import RuleTest
from lengthwise.fitting.places.result import Places
from lengthwise.fitting.priors.by_family import FamilyModel
from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.priors.pooled import PooledModel
from lengthwise.fitting.refitting.validate import Validation
from lengthwise.fitting.reproductions.levels import DataLevels
from lengthwise.fitting.reproductions.workflows import Workflows
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.life_history import LifeHistory
from lengthwise.fitting.results.migration import upgraded
from lengthwise.fitting.surveys.factors import Factors
from lengthwise.models.errors import InputError, LengthwiseWarning

_KINDS = {
    kind._kind: kind
    for kind in (
        Assessment,
        YearlyAssessment,
        HistoryAssessment,
        LifeHistory,
        FamilyModel,
        PooledModel,
        FishBaseModel,
        Validation,
        ReferencePoints,
        DataLevels,
        Factors,
        Growth,
        CatchCurve,
        Workflows,
        RuleTest,
        Places,
    )
}


def load(path: PathLike) -> Any:
    """Opens a result or model that this release, or any earlier one, saved.

    It warns if the result's method has since been corrected.

    Parameters
    ----------
    path
        A NetCDF file from a result's `save`, or from a command's `--out`.

    Returns
    -------
    The same kind of object that was saved: an `Assessment`, a `LifeHistory`, and so on.

    References
    ----------
    The files follow ArviZ's layout of groups; docs/reference.md lists them.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     life_history("Scaridae", lmax=653, seed=1).save(f"{folder}/prior.nc")
    ...     load(f"{folder}/prior.nc").seed
    1
    """
    tree = upgraded(read_tree(path))
    kind = tree.attrs["kind"]
    if kind not in _KINDS:
        raise InputError(
            f"{path} holds a {kind}, which this release lacks. Upgrade lengthwise.",
            code="unreadable-file",
        )
    result = _KINDS[kind](tree)
    for warning in result.warnings:
        if warning.code == "superseded":
            warnings.warn(warning, LengthwiseWarning, stacklevel=2)
    return result
