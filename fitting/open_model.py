"""An assessment as a PyMC model, for the user to extend and sample."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from lengthwise.data.arguments import choice, same_as, takes
from lengthwise.fitting.assessment.arguments import BY_METHOD, Request
from lengthwise.fitting.assessment.request import settled
from lengthwise.fitting.assessment.samplers import as_pymc
from lengthwise.fitting.assessment.user_trace import result_of_trace
from lengthwise.fitting.assessments import specify
from lengthwise.fitting.results.assessment import TRACE_READERS
from lengthwise.models.errors import InputError


@dataclass(frozen=True, kw_only=True)
class ModelArguments(Request):
    method: str = choice(
        '"bayes" for the model of `assess`, "composition" for that of `assess_composition`, '
        '"mean-lengths" for that of `assess_mean_lengths`, or "history" for that of '
        "`assess_history`. It takes that function's arguments. By default it is "
        '"history" with a catch or an index, and otherwise "bayes".',
        BY_METHOD,
    )
    seed: int | None = same_as(
        Request,
        "seed",
        help="For the result that is made from a trace. It has a default, so that the same "
        "arguments always give the same model.",
        default=0,
    )


def request_for(given: ModelArguments) -> Request:
    """Refuses an argument that was set, but belongs to another method."""
    has_series = given.catch is not None or given.index is not None
    method = given.method or ("history" if has_series else "bayes")
    for name in given.stated():
        if name != "method" and name not in BY_METHOD[method].declared():
            raise InputError(
                f"The method {method} has no {name}. Drop it, or give another method.",
                code="conflicting-options",
            )
    return Request.of(given, method=method, lmax_sensitivity=False, retrospective=0)


@takes(ModelArguments)
def assessment_model(given: ModelArguments) -> Any:
    """The PyMC model behind an assessment, unsampled, to inspect, extend or predict from.

    Add to it, sample it as you like, and give the trace to `Assessment.from_trace`.

    Returns
    -------
    pymc.Model
        With Linf, K, M, Amax, Lmat, F, Z and SPR among its variables, in mm and years; and, by
        year, `F_by_year`, and in a history `depletion_by_year`, `recruitment_by_year` and
        `biomass_by_year`. What was observed is `pm.Data`. A life history that is already drawn
        enters as a smooth function of normal values, as any does through time.

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884.

    Examples
    --------
    >>> model = assessment_model("Scaridae", lmax=653, lc=260, mean_length=401, se=5)
    >>> "mean_length" in [variable.name for variable in model.observed_RVs]
    True
    """
    with settled(request_for(given)) as request:
        case = specify(request)
    unsampled = as_pymc(case.model)
    TRACE_READERS[unsampled] = partial(result_of_trace, case, set(unsampled.named_vars))
    return unsampled
