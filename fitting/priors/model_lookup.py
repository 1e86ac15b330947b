"""Finds a model by name or file."""

import hashlib
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, TypeAlias

from lengthwise.data.bundled import POSTERIORS, published_fits, published_lmax_ranges
from lengthwise.data.files import PathLike
from lengthwise.data.netcdf import read_tree
from lengthwise.fitting.priors.by_family import FamilyModel
from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.priors.pooled import PooledModel
from lengthwise.fitting.priors.regressions import normal_approximation
from lengthwise.fitting.priors.stepwise import StepwiseModel
from lengthwise.fitting.results.migration import upgraded
from lengthwise.models.errors import InputError

DEFAULT = "fishbase"
BUNDLED = (DEFAULT, "bayes", "published")

ModelLike: TypeAlias = PathLike | StepwiseModel


def _read(path: PathLike) -> StepwiseModel:
    tree = upgraded(read_tree(path))
    kinds: dict[str, Any] = {kind._kind: kind for kind in (FamilyModel, PooledModel, FishBaseModel)}
    if tree.attrs["kind"] not in kinds:
        raise InputError(
            f"{path} holds a result, not a model. Give a file saved by refit.", code="wrong-result"
        )
    return kinds[tree.attrs["kind"]](tree, [Path(path).expanduser().resolve()])


@lru_cache(1)
def _read_once(path: Path, checksum: bytes) -> StepwiseModel:
    """One call asks for its model several times. A file that has changed has another checksum."""
    return _read(path)


@cache
def _bundled(name: str) -> StepwiseModel:
    if name != "published":
        return _read(POSTERIORS / f"{name}.nc")
    return FamilyModel._of(
        [normal_approximation(*fit) for fit in published_fits().items()],
        name=name,
        taxa=published_lmax_ranges(),
        matures_below="Linf",
        inputs={},
        seed=0,
        diagnostics={"sampler": "normal approximation"},
        warnings=[],
    )


def get_model(model: ModelLike | None = None) -> StepwiseModel:
    """A fitted set of the regressions that predict life history from maximum length.

    Parameters
    ----------
    model
        "fishbase", the default, for any fish; "bayes", the Bayesian refit of the papers'
        regressions; "published", the papers' own approximation; or a file saved by `refit`.

    Returns
    -------
    StepwiseModel
        Its `taxa`, `regressions()` and `summary()` of coefficients. Pass it on as `model=`.

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884.
    Erickson & Nadon (2021), Fish. Bull. 119(1).

    Examples
    --------
    >>> len(get_model("bayes").taxa)
    10
    """
    if isinstance(model, StepwiseModel):
        return model
    if model is None or model in BUNDLED:
        return _bundled(str(model or DEFAULT))
    if not isinstance(model, str | Path) or not Path(model).expanduser().is_file():
        raise InputError(
            f"There is no model {model!r}. Give {', '.join(BUNDLED)}, or a file saved by refit.",
            code="unknown-name",
        )
    path = Path(model).expanduser().resolve()
    with path.open("rb") as file:
        return _read_once(path, hashlib.file_digest(file, "sha256").digest())
