"""The assessments. Each is a request, which chooses a case, which one function fits."""

from typing import cast

from lengthwise.data.arguments import takes
from lengthwise.fitting.assessment.arguments import (
    Compositions,
    History,
    MeanLengths,
    OneSample,
    Request,
)
from lengthwise.fitting.assessment.case import Case, fit
from lengthwise.fitting.assessment.one_sample import specify_one_sample
from lengthwise.fitting.assessment.request import settled
from lengthwise.fitting.history.case import specify_through_time
from lengthwise.fitting.history.result import HistoryAssessment
from lengthwise.fitting.history.selection_checks import check_selection
from lengthwise.fitting.history.yearly_result import YearlyAssessment
from lengthwise.fitting.lengths.frequencies import frequencies
from lengthwise.fitting.reproductions.nadon_monte_carlo import as_nadon_did
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.models.errors import InputError


def specify(given: Request) -> Case:
    """From a settled request."""
    if given.method == "bayes":
        return specify_one_sample(given)
    if given.method == "composition":
        binned = frequencies(given.lengths, given.bin_width, None if given.pool_years else "year")
        # Only a stock with ages has year classes, even if it is seen in one year alone.
        if len(binned.times) == 1 and not given.recruitment_sd:
            case = specify_one_sample(given, binned)
            case.checks = [*case.checks, check_selection]
            case.result_class = YearlyAssessment
            return case
    return specify_through_time(given)


def _assessed(given: Request) -> Assessment:
    for name in given.own_variables:
        raise InputError(
            f"The prior on {name} is a variable of your model, which only assessment_model takes. "
            "Use that, or give a PreliZ distribution.",
            code="bad-value",
        )
    with settled(given) as given:
        case = specify(given)
        if case.model.life_history.draws and given.method == "bayes":
            # NUTS could only use a smooth form of the draws, and weights use them as they are.
            if given.sampler == "nuts":
                raise InputError(
                    "NUTS cannot start from drawn life histories. Use the importance sampler.",
                    code="conflicting-options",
                )
            case.sampling = case.sampling._replace(sampler="importance")
        return fit(case)


@takes(OneSample)
def assess(given: OneSample) -> Assessment:
    """Whether a stock is overfished: the joint posterior of its life history, F and SPR.

    One sample of lengths often cannot tell, and the verdict then says so. An unfished `lmax`, or
    known growth and longevity, does most to settle it.

    Returns
    -------
    Assessment
        `verdict`, `p_overfished` and `what_to_measure()`; and draws of SPR, F (per year) and the
        life history, in mm and years.

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884.
    Nadon (2014), dissertation, University of Miami, chapter 5.

    Examples
    --------
    >>> fit = assess("Scaridae", lmax=653, lmax_sd=12, lc=260, mean_length=401, se=5, seed=1)
    >>> fit.verdict, 0.1 < fit.p_overfished < 0.3
    ('cannot tell', True)
    """
    request = Request.of(given)
    return as_nadon_did(request) if given.method == "monte-carlo" else _assessed(request)


@takes(Compositions)
def assess_composition(given: Compositions) -> YearlyAssessment:
    """Life history, selectivity, and each year's F and SPR, from whole length compositions.

    Several years are of one stock, with ages and year classes. One sample is at
    equilibrium, and has the model of `assess`, with any number of gears.

    Returns
    -------
    YearlyAssessment
        `by_year()` has F (per year), SPR and the verdict for each year. The result's own are the
        last year's. `by_gear()` has each gear's F and selection.

    References
    ----------
    Hordyk et al. (2016), Can. J. Fish. Aquat. Sci. 73: 1787-1799, for one sample; Rudd & Thorson
    (2018), ibid. 75: 1019-1035, for years. Several gears are fitted as in Medley's fishblicc.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> simulated = 200 + np.random.default_rng(1).gamma(4, 30, 600)
    >>> lengths = read_lengths(pd.DataFrame({"length_mm": simulated}))
    >>> assess_composition("snappers", 700, lengths=lengths, draws=400, seed=1).p_overfished > 0.5
    True
    """
    return cast(YearlyAssessment, _assessed(Request.of(given, method="composition")))


@takes(MeanLengths)
def assess_mean_lengths(given: MeanLengths) -> YearlyAssessment:
    """F and SPR through time from yearly mean lengths, with no need of equilibrium.

    Mean length lags behind a change in F, and the model follows that lag. Years without a sample
    are estimated too. SPR is that which each year's F would give if it lasted.

    Returns
    -------
    YearlyAssessment
        `by_year()` has F (per year), SPR and the verdict for each year. The result's own are the
        last year's.

    References
    ----------
    Gedamke & Hoenig (2006) follow the same lag, with steady recruitment.

    Examples
    --------
    >>> import pandas as pd
    >>> made_up = {"year": range(2001, 2006), "mean_length_mm": [400, 395, 380, 366, 355], "n": 300}
    >>> lengths = read_lengths(pd.DataFrame(made_up))
    >>> fit = assess_mean_lengths("snappers", 640, lengths=lengths, lc=250, draws=400, seed=1)
    >>> bool(fit.by_year()["F_median"][2001] < fit.by_year()["F_median"][2004])
    True
    """
    return cast(YearlyAssessment, _assessed(Request.of(given, method="mean-lengths")))


@takes(History)
def assess_history(given: History) -> HistoryAssessment:
    """F, SPR, recruitment and biomass by year, and which way SPR has moved.

    It fits an age-structured stock to lengths, catches and any indices of abundance. On real
    stocks, these data tell the direction of SPR far better than its level.

    Returns
    -------
    HistoryAssessment
        A `YearlyAssessment` that also has a `direction` and a `retrospective` table. `by_year()`
        has F (per year), SPR, recruitment and spawning biomass, and `advice` gives a catch limit.

    References
    ----------
    Rudd & Thorson (2018), Can. J. Fish. Aquat. Sci. 75: 1019-1035, fit such data with fixed traits.

    Examples
    --------
    >>> lengths, series = dataset("simulated_history_lengths"), dataset("simulated_history")
    >>> fit = assess_history("snappers", 640, lengths=lengths, catch=series, index=series, seed=1)
    >>> fit.direction
    'improving'
    """
    return cast(HistoryAssessment, _assessed(Request.of(given, method="history")))
