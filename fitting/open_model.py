"""An assessment as a PyMC model, for the user to extend and sample."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from lengthwise.data.arguments import choice, same_as, takes
from lengthwise.fitting.assessment.arguments import BY_METHOD, Request
from lengthwise.fitting.assessment.case import Case
from lengthwise.fitting.assessment.request import settled
from lengthwise.fitting.assessment.samplers import as_pymc
from lengthwise.fitting.assessment.user_trace import result_of_trace
from lengthwise.fitting.assessment.with_aged_fish import outliving
from lengthwise.fitting.assessments import specify
from lengthwise.fitting.priors.in_pymc import add_shared
from lengthwise.fitting.results.assessment import TRACE_READERS
from lengthwise.fitting.sampling.library_versions import import_samplers
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.chain import Chain, Known, with_ratios
from lengthwise.models.observation.aged_fish import AgesAndStages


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


def _add_to(model: Any, case: Case) -> None:
    """The life history is in its smooth form, in which stocks can share coefficients."""
    if model.name_for("SPR") in model.named_vars or model.name_for("Linf") in model.named_vars:
        raise InputError(
            'This model has a stock already. Add each inside its own `with pm.Model(name="...")`.',
            code="conflicting-options",
        )
    prior = case.model.life_history
    m = case.stock.given.prior_on("M")
    own_m = m.variable if m else None
    if isinstance(prior, Chain):
        aged = [x.oldest for x in case.model.observations if isinstance(x, AgesAndStages)]
        prior = outliving(prior, max(aged, default=0.0))
        if own_m is not None:  # Any constant serves, since nothing follows from M.
            prior = replace(prior, mortality=Known(1.0))
    traits = add_shared(prior)
    case.model.add(traits if own_m is None else with_ratios(traits | {"M": own_m}))


@takes(ModelArguments)
def assessment_model(given: ModelArguments) -> Any:
    """The PyMC model behind an assessment, unsampled, to inspect, extend or predict from.

    Add to it, sample it as you like, and give the trace to `Assessment.from_trace`.

    Inside `with pm.Model(name="uhu")`, it adds the stock to your model, as `uhu::F` and so on. Any
    number of stocks can be added so. Their `priors` may be your own variables, and those of one
    taxon share their regressions' coefficients.

    Returns
    -------
    pymc.Model
        With Linf, K, M, Amax, Lmat, F, Z and SPR among its variables, in mm and years; and, by
        year, `F_by_year`, and in a history `depletion_by_year`, `recruitment_by_year` and
        `biomass_by_year`. What was observed is `pm.Data`. The life history enters as a smooth
        function of normal values, but for that of one sample in a model of its own.

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884.

    Examples
    --------
    >>> model = assessment_model("Scaridae", lmax=653, lc=260, mean_length=401, se=5)
    >>> "mean_length" in [variable.name for variable in model.observed_RVs]
    True
    """
    pm, _ = import_samplers()
    model = pm.Model.get_context(error_if_none=False)
    if model is None and given.own_variables:
        raise InputError(
            "A prior is a variable of your model, so call this inside its `with` block.",
            code="missing-input",
        )
    with settled(request_for(given)) as request:
        case = specify(request)
    before = set() if model is None else set(model.root.named_vars)
    if model is None:
        model = as_pymc(case.model)
    else:
        _add_to(model, case)
    reader = partial(result_of_trace, case, model.prefix, model.root.named_vars.keys() - before)
    TRACE_READERS.setdefault(model.root, {})[model.prefix] = reader
    return model
