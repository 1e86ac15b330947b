"""Each kind of PyMC model has the log density that NumPy's samplers work with."""

import numpy as np
import pytest
from scipy import stats

import lengthwise as lw
from lengthwise.fitting.assessment.samplers import as_pymc
from lengthwise.fitting.priors.transport_fit import in_order
from lengthwise.models.latents import Several
from lengthwise.models.life_history.chain import life_histories, with_longevity
from lengthwise.models.population import catch_walk

from tests.helpers import PARROTFISH, case_of, example_history, import_preliz
from tests.simulators.made_up_catches import KNOWN, catch, four_years, two_gears

preliz = import_preliz()

FILE = {"taxon": "snappers", "lmax": 680, "lengths": catch()}
GEARS = {"gear": "gear", "selectivity": {"net": "dome"}, "catch_share": {"line": 3, "net": 2}}
GEARS |= {"method": "composition", "lengths": two_gears(), "mortality": "lorenzen"}
PAPERS = {"taxon": "Scaridae", **PARROTFISH, "model": "bayes"}
PRIORS = {"F": preliz.Gamma(4, 20), "M": preliz.LogNormal(-1.8, 0.25)}
CALLS = {
    "the papers' mean": PAPERS,
    "the user's priors": PAPERS | {"priors": PRIORS},
    "a mean": {"taxon": "Scaridae", **PARROTFISH},
    "shares": FILE,
    "a mean and the largest fish": FILE | {"lc": 300},
    "known traits": FILE | KNOWN | {"lmax": None},
    "a reference": FILE | {"reference": lw.read_lengths(catch(scale=60, seed=2))},
    "gears": FILE | GEARS,
    "gears through time": FILE | GEARS | {"recruitment_sd": 0.3},
    "compositions": FILE | {"method": "composition", "lengths": four_years()},
    "mean lengths": FILE | {"method": "mean-lengths", "lengths": four_years(), "lc": 320},
    "a history": example_history() | {"method": "history"},
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The effect of Potentials")
@pytest.mark.parametrize("call", CALLS)
def test_pymcs_likelihood_is_numpys(call):
    import pymc as pm
    from pymc.model.transform.conditioning import remove_value_transforms

    model = case_of(**CALLS[call], draws=200, seed=1).model
    unsampled = remove_value_transforms(as_pymc(model))
    free = [variable.name for variable in unsampled.free_RVs]
    names = list({*free, *model.life_history.variables, *model.sampled})
    drawn = pm.draw([unsampled[x] for x in names], 30, random_seed=1, mode="FAST_COMPILE")
    draws = dict(zip(names, drawn, strict=True))

    stock = model.derived(draws | life_histories(with_longevity(draws), 30))
    expected = model.log_likelihood(stock)
    if model.has_catch:
        expected += catch_walk.log_weight(stock, model.assumed.weight_exponent)
    # Measured traits are part of NumPy's prior.
    observed = [x for x in unsampled.observed_RVs if not x.name.endswith(("_given", "_measured"))]
    density = unsampled.compile_logp([*observed, *unsampled.potentials], mode="FAST_COMPILE")
    best = np.argsort(expected)[[-1, -3, -6, -10, -15]]
    found = np.array([density({name: draws[name][i] for name in free}) for i in best])
    assert np.ptp(expected[best]) > 0.5
    # They differ by a constant, and NumPy has some shares in single precision.
    np.testing.assert_allclose(
        found - found[0], expected[best] - expected[best[0]], atol=0.02, rtol=1e-4
    )


@pytest.mark.parametrize("call", ["gears through time", "mean lengths", "a history"])
def test_pymcs_priors_are_those_of_the_normal_scores(call):
    import pymc as pm

    for name, prior in case_of(**CALLS[call], draws=200, seed=1).model.priors.items():
        with pm.Model():
            variable = prior.add(name)
        drawn = pm.draw(variable, 400, random_seed=1, mode="FAST_COMPILE")
        shape = (len(prior.labels), 20_000) if isinstance(prior, Several) else 20_000
        values = prior.at(np.random.default_rng(1).standard_normal(shape))
        assert stats.ks_2samp(drawn.ravel(), values.ravel()).pvalue > 0.001, name


@pytest.mark.slow
@pytest.mark.parametrize("taxon", ["Acanthuridae", "Mullidae", "Shark"])
def test_the_chains_density_in_pymc_is_its_regressions(taxon):
    from pymc.model.transform.conditioning import remove_value_transforms

    from lengthwise.models.life_history.chain_model import COMPONENTS

    lmax = np.mean(lw.get_model("bayes").taxa[taxon])
    given = {"lmax": lmax, "model": "bayes", "draws": 200, "seed": 1}
    case = case_of(taxon, **given, lc=0.3 * lmax, mean_length=0.5 * lmax, se=5)
    chain, traits = case.model.life_history, in_order(case.life_histories.traits)
    traits["LAmax"] = case.life_histories.traits["LAmax"]
    expected = 0
    for name, step in chain.steps.items():
        upper = traits[chain.matures_below] if name == "Lmat" else np.array(chain.upper[name])
        expected += step.thinned(COMPONENTS).log_density(traits[name], traits, upper)
    unsampled = remove_value_transforms(as_pymc(case.model))
    density = unsampled.compile_logp([unsampled[x] for x in chain.steps], mode="FAST_COMPILE")
    found = [density({x: traits[x][i] for x in chain.steps} | {"E": 0.5}) for i in range(3)]
    np.testing.assert_allclose(found, expected[:3], rtol=1e-6)
