"""The model that serves any fish, from FishBase's studies of it and of its relatives."""

from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from lengthwise.data import checks
from lengthwise.data.bundled import POSTERIORS
from lengthwise.data.netcdf import read_tree
from lengthwise.data.studies import evidence
from lengthwise.data.taxa import canonical_taxon
from lengthwise.fitting.priors.regressions import Fit
from lengthwise.fitting.priors.stepwise import StepwiseModel
from lengthwise.fitting.priors.taxon_tree import LEVELS, TaxonTree, level_of
from lengthwise.fitting.results.base import summarise
from lengthwise.fitting.results.migration import upgraded
from lengthwise.fitting.sampling.library_versions import to_arviz
from lengthwise.fitting.sampling.nuts import CHAINS
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.chain import UPPER
from lengthwise.models.life_history.chain_model import COMPONENTS
from lengthwise.models.life_history.mixture import Mixture
from lengthwise.models.life_history.relatives import (
    LONGEVITY_STUDIES,
    PREDICTORS,
    Inherited,
    Joint,
    scaled,
)

# The model allows for what these rules guard against, so they leave nothing out.
ALLOWED_FOR = ("hard-parts", "t0", "temperature", "genera", "female-maturity")

_FAMILY = LEVELS.index("family")
_TRAIT_OF_STEP = {"A": "Linf", "Lmax": "Lmax", "B": "K", "C": "Amax", "D": "Lmat"}
_COUNTED = {"growth": "B", "longevity": "C", "maturity": "D"}


@cache
def _papers() -> StepwiseModel:
    return StepwiseModel(upgraded(read_tree(POSTERIORS / "bayes.nc")))


class FishBaseModel(StepwiseModel):
    """It holds draws of each regression's slopes and SDs, and each taxon's effects."""

    _kind = "fishbase_model"
    _upper = UPPER | {"K": 20.0, "M05": 20.0}  # small fishes live for months

    @cached_property
    def _taxa(self) -> TaxonTree:
        taxa = self._groups["taxa"]
        names = taxa["taxon"].values.astype(str)
        return TaxonTree(names, taxa["level"].values, taxa["parent"].values)

    @cached_property
    def _fits(self) -> list[Fit]:
        return []

    @property
    def _values(self) -> Array:
        return np.concatenate([self._groups[f"{x}_effects"]["mean"].values for x in PREDICTORS])

    @property
    def _regressions(self) -> dict[str, dict[str, Any]]:
        return self._record["regressions"]

    @property
    def _ignored_rules(self) -> list[str]:
        return [*super()._ignored_rules, *ALLOWED_FOR]

    @property
    def _k_t0(self) -> float:
        """The median of K t0 in its studies."""
        return self._record["k_t0"]

    @property
    def taxa(self) -> dict[str, tuple[float, float]]:
        """Each family, with the range of lengths (mm) that the whole model was fitted on."""
        low, high = self._record["lengths"]
        return dict.fromkeys(self._taxa.at("family"), (low, high))

    @cached_property
    def _components(self) -> dict[str, xr.Dataset]:
        """Some of the draws, each with a normal score for what a family's scatter may be."""
        rng, found = np.random.default_rng(0), {}
        for name in PREDICTORS:
            draws = self._groups[f"{name}_draws"]
            kept = np.linspace(0, draws.sizes["draw"] - 1, COMPONENTS).astype(int)
            scores = ndtri((rng.permutation(COMPONENTS) + 0.5) / COMPONENTS)
            found[name] = draws.isel(draw=kept).astype(float).assign(score=("draw", scores))
        return found

    def _inherited(self, name: str, lineage: Array) -> Inherited:
        draws, effects = self._components[name], self._groups[f"{name}_effects"]
        level, level_sd = level_of(lineage[:, None], effects, draws)
        study_sd = np.linalg.norm(draws["sd"].values[:, : 1 - len(LEVELS)], axis=1)
        if "scale_sd" in draws:
            mean, sd = (effects[x].values[lineage[_FAMILY]] for x in ("scale_mean", "scale_sd"))
            if lineage[_FAMILY] < 0 or np.isnan(mean):
                mean, sd = 0.0, draws["scale_sd"].values
            study_sd = study_sd * np.exp(mean + sd * draws["score"].values)
        slopes = dict(zip(PREDICTORS[name], draws["slopes"].values.T, strict=False))
        return Inherited(slopes, level[0], level_sd[:, 0], study_sd)

    def _joint(
        self,
        lineage: Array,
        record_length: float | None = None,
        temperature: float | None = None,
        longevity_studies: int = LONGEVITY_STUDIES,
    ) -> Joint:
        taxa = self._groups["taxa"]
        size = taxa["size"].values[lineage[0]], taxa["size_sd"].values[lineage[0]]
        return Joint(
            {name: self._inherited(name, lineage) for name in PREDICTORS},
            None if record_length is None else scaled("record", record_length),
            None if temperature is None else scaled("temperature", temperature),
            size if lineage[0] >= 0 else None,
            longevity_studies,
        )

    def _from_lmax(self, joint: Joint, lineage: Array, lmax: float) -> dict[str, Mixture]:
        """The papers' step A, where it applies, predicts better than FishBase's few such rows."""
        named = self._taxa.named(lineage)
        steps, family = joint.steps(from_lmax=True), canonical_taxon(named.get("family", ""))
        low, high = _papers().taxa.get(family, (0, 0))
        if low <= lmax <= high:
            steps["Linf"] = _papers()._steps(family, lmax)["Linf"]
        return steps

    def _basis(self, lineage: Array) -> dict[str, Any]:
        """The lowest taxon that has studies, and how many. A study is a reference on a species."""
        counts = self._groups["taxa"]["studies"].values
        node = next(x for x in lineage if x >= 0 and counts[x])
        return {
            "level": LEVELS[self._taxa.levels[node]],
            "name": str(self._taxa.names[node]),
            "studies": int(counts[node]),
            **{
                subject: int(self._groups[f"{step}_effects"]["studies"].values[node])
                for subject, step in _COUNTED.items()
            },
        }

    def _find(self, name: str) -> tuple[str, str, list[Caution]]:
        taxon = next(iter(self._taxa.named(self._taxa.lineage(name)).values()))
        return taxon, taxon, []

    def _steps(self, taxon: str, lmax: float, genus: str = "") -> dict[str, Mixture]:
        """For scoring against studies, so Amax is the oldest fish of one."""
        lineage = self._taxa.lineage(taxon)
        return self._from_lmax(self._joint(lineage, longevity_studies=1), lineage, lmax)

    def _serving(self, taxon: str, species: str) -> str:
        return self._find(species if self._taxa.knows(species) else taxon)[1]

    def _posterior(self, name: str) -> xr.Dataset:
        variables = {}
        for kind, x in self._groups[f"{name}_draws"].items():
            labels = x[x.dims[1]].values if x.ndim > 1 else [""]
            for label, own in zip(labels, x.values.reshape(len(x), -1).T, strict=True):
                key = label if kind == "slopes" else f"{label}_{kind}".lstrip("_")
                variables[str(key)] = ("chain", "draw"), own.reshape(CHAINS, -1).astype(float)
        return xr.Dataset(variables)

    def summary(self) -> pd.DataFrame:
        """A row per regression and parameter: slopes, then each level's SD and what scales it."""
        rows = {
            (name, str(parameter)): summarise(x.values)
            for name in PREDICTORS
            for parameter, x in self._posterior(name).items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["regression", "parameter"])

    def regressions(self) -> pd.DataFrame:
        """A row per regression: its evidence and convergence."""
        table = pd.DataFrame.from_dict(self._regressions, orient="index")
        return table.drop(columns="iterations").rename_axis("regression")

    def to_xarray(self) -> xr.DataTree:
        """The taxa; and, for each regression, a group of draws and one of the taxa's effects."""
        return self._tree.copy(deep=True)

    def to_arviz(self, taxon: str, step: str, lmax: float | None = None) -> Any:
        """One regression's slopes and SDs, which all taxa share."""
        self._taxa.lineage(taxon)
        if step not in PREDICTORS:
            raise InputError(
                f"There is no step {step!r}. Choose from: {', '.join(PREDICTORS)}.",
                code="unknown-name",
            )
        return to_arviz(xr.DataTree.from_dict({"posterior": self._posterior(step)}))

    def _added_studies(self, taxon: str) -> pd.DataFrame:
        """Those that an update used, of this species or of any within this higher taxon."""
        studies = self._used_studies
        studies = studies[studies["species"].isin(self._taxa.at("species"))]
        node = next(x for x in self._taxa.lineage(taxon) if x >= 0)
        return studies[
            [node in self._taxa.lineage(name) for name in studies["species"]] or slice(0)
        ]

    def rows(self, taxon: str, step: str, lmax: float | None = None) -> pd.DataFrame:
        """The taxon's studies that were added to this step, a row each. FishBase's are not kept."""
        trait = _TRAIT_OF_STEP[checks.choice("step", step, _TRAIT_OF_STEP)]
        traits = evidence.by_study(self._added_studies(taxon))
        needed = [trait] if step in ("C", "D") else [trait, "Linf"]
        return traits.dropna(subset=needed).set_index("species")

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"left_out_counts": dict(self._record["left_out_counts"])}

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        species, genera, families = (len(self._taxa.at(level)) for level in LEVELS[:3])
        lines = [
            f"Studies of {species:,} species; effects for {genera:,} genera in {families:,} "
            "families.",
            *([f"{len(self.studies):,} rows were given to it since."] if self._is_update else []),
            self.inputs["credit"],
            *(f"Left out, {why}: {n:,}." for why, n in self._record["left_out_counts"].items()),
        ]
        return self._unchanged or f"Stepwise model {self.name!r}", lines, self.regressions()
