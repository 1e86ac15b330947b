"""The default model, which serves any fish from studies of it and of its relatives."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data import checks
from lengthwise.data.biology import BiologyTrees, bundled_biology
from lengthwise.data.bundled import published_fits
from lengthwise.data.files import PathLike
from lengthwise.data.studies import evidence
from lengthwise.data.studies.for_the_tree import ALLOWED_FOR, usable_studies
from lengthwise.data.studies.rules import leave_out
from lengthwise.data.studies.table import has_traits
from lengthwise.data.taxa import canonical_taxon, checksum, species_of
from lengthwise.data.taxon_tree import LEVELS, TaxonTree
from lengthwise.fitting.priors import surprises
from lengthwise.fitting.priors.basis import Basis, Fish
from lengthwise.fitting.priors.regression_trace import as_trace
from lengthwise.fitting.priors.regressions import Fit
from lengthwise.fitting.priors.stepwise import ORIGIN, StepwiseModel, described_fits
from lengthwise.fitting.priors.stored_fits import stored_fits
from lengthwise.fitting.priors.taxon_regression import as_evidence, with_rows
from lengthwise.fitting.priors.tree_regression import TreeRegression
from lengthwise.fitting.results.base import summarise
from lengthwise.fitting.sampling.library_versions import to_arviz
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution
from lengthwise.models.life_history.biology import Biology
from lengthwise.models.life_history.chain import UPPER, Chain, Known
from lengthwise.models.life_history.mixture import Mixture
from lengthwise.models.life_history.regression import RESPONSES, Regression, Statistics
from lengthwise.models.life_history.relatives import PREDICTORS, Joint, scaled

_COUNTED = {"growth": "B", "longevity": "C", "maturity": "D", "mortality": "M"}
_SIZE_COMPONENTS = 8
_OTHER_RECORD = np.log(1.5)  # by which a record may move a studied species' size


class FishBaseModel(StepwiseModel):
    """It holds draws of each regression's slopes and SDs, and each taxon's effects.

    Its `_fits` are only the user's own regressions, each of which replaces a step for one taxon.
    """

    _kind = "fishbase_model"
    _upper = UPPER | {"K": 20.0, "M05": 20.0}  # small fishes live for months
    _fits_t0_and_m = True
    _needless_rules = ("temperature", "genera")

    @cached_property
    def _taxa(self) -> TaxonTree:
        taxa = self._groups["taxa"]
        names = taxa["taxon"].values.astype(str)
        return TaxonTree(names, taxa["level"].values, taxa["parent"].values)

    @cached_property
    def _by_taxon(self) -> dict[str, Array]:
        return {name: self._groups["taxa"][name].values for name in ("size", "size_sd", "studies")}

    @cached_property
    def _regressions(self) -> dict[str, TreeRegression]:
        return {
            name: TreeRegression(
                name, self._groups[f"{name}_draws"], self._groups[f"{name}_effects"]
            )
            for name in PREDICTORS
        }

    @property
    def _fingerprints(self) -> Array:
        """Of the studies that it holds without their rows."""
        return self._groups["counted"]["fingerprints"].values

    def _with_studies(
        self,
        groups: Mapping[str, xr.Dataset],
        sources: Sequence[PathLike] = (),
        *,
        keep_origin: bool,
        **changes: Any,
    ) -> Self:
        """An update of this model. It keeps this one, so that later studies start from here too."""
        origin = {ORIGIN + name: x for name, x in self._groups.items()} if keep_origin else {}
        record: dict[str, Any] = self._record | {"warnings": self.warnings} | changes
        record |= {"origin": self._record if keep_origin else None, "fits": []}
        return self._create({**groups, **origin}, sources, **record)

    @property
    def _values(self) -> Array:
        effects = [regression.effects["mean"] for regression in self._regressions.values()]
        if "biology" in self._groups:
            effects += [self._groups["biology"][x].values.ravel() for x in ("mean", "sex_changes")]
        return np.concatenate([*effects, *(fit.mixture.sigma for fit in self._fits)])

    @property
    def _ignored_rules(self) -> list[str]:
        return [*super()._ignored_rules, *ALLOWED_FOR, "longevity"]

    @property
    def taxa(self) -> dict[str, tuple[float, float]]:
        """Each family, with the range of lengths (mm) that the whole model was fitted on."""
        low, high = self._record["lengths"]
        return dict.fromkeys(self._taxa.at("family"), (low, high))

    def _joint(
        self,
        lineage: Array,
        record_length: float | None = None,
        temperature: float | None = None,
        is_listed: bool = False,
    ) -> Joint:
        """An unstudied species `is_listed` if FishBase has it, and so its record length."""
        inherited = {name: x.inherited(lineage) for name, x in self._regressions.items()}
        if is_listed and lineage[0] < 0:
            # That record is part of its genus' mean, so is nearer to it than a new one would be.
            records = self._regressions["record"]
            of_genus = np.nan_to_num(records.effects["sd"][lineage[1]]) ** 2
            sd = np.sqrt(max(records.variances[0] - of_genus, 0.0))
            inherited["record"] = replace(inherited["record"], level_sd=sd)
        about = {"record": record_length, "temperature": temperature}
        size = self._by_taxon["size"][lineage[0]], self._by_taxon["size_sd"][lineage[0]]
        return Joint.of(
            inherited,
            {name: scaled(name, value) for name, value in about.items() if value is not None},
            size if lineage[0] >= 0 and record_length is None else None,
        )

    def _lists(self, species: str) -> bool:
        """Whether this is an accepted name in the FishBase that it was fitted to."""
        return checksum(species) in self._groups["accepted_names"]["checksums"].values

    def _users_steps(self, lineage: Array) -> dict[str, Mixture]:
        """Where several cover the fish, that of the lowest taxon is used."""
        taxa = reversed(self._taxa.named(lineage).values())
        return {
            fit.regression.response: fit.step
            for taxon in taxa
            for fit in self._fits
            if fit.regression.taxon == taxon
        }

    def _chain_of(
        self, joint: Joint, lineage: Array, lmax: float | None, lmax_sd: float = 0.0
    ) -> Chain:
        users_steps = self._users_steps(lineage)
        users_linf = users_steps.pop("Linf", None)
        size = joint.step("A", ()).thinned(_SIZE_COMPONENTS)
        for_any_lmax = joint.steps_after_linf() | users_steps
        chain = Chain(
            {"Linf": size, **for_any_lmax},
            None,
            t0=joint.t0_rule(),
            mortality=joint.mortality_rule(),
            upper=self._upper,
            taxon_sizes=size,
        )
        if lmax is None:
            if not any("Lmax" in step.regression.predictors for step in users_steps.values()):
                return chain
            log_ratio = joint.expected("Lmax")[0] - joint.expected("Linf")[0]
            return replace(chain, lmax_per_linf=float(np.exp(log_ratio)))
        with_lmax = joint.given("Lmax", *Known.with_sd(lmax, lmax_sd))
        steps = {"Linf": users_linf or joint.step("A", ("Lmax",))}
        steps |= with_lmax.steps_after_linf() | users_steps
        return replace(
            chain, steps=steps, lmax=lmax, lmax_sd=lmax_sd, steps_without_lmax=for_any_lmax
        )

    def _chain(self, taxon: str, lmax: float, lmax_sd: float = 0.0, genus: str = "") -> Chain:
        lineage = self._taxa.lineage(taxon)
        return self._chain_of(self._joint(lineage), lineage, lmax, lmax_sd)

    def _basis(self, lineage: Array) -> dict[str, Any]:
        """The lowest taxon that has studies, and how many. A study is a reference on a species."""
        counts = self._by_taxon["studies"]
        node = next(x for x in lineage if x >= 0 and counts[x])
        return {
            "level": LEVELS[self._taxa.levels[node]],
            "name": str(self._taxa.names[node]),
            "studies": int(counts[node]),
            **{
                subject: int(self._regressions[step].effects["studies"][node])
                for subject, step in _COUNTED.items()
            },
        }

    def _basis_for(self, fish: Fish) -> Basis:
        """A known M informs every step."""
        name = fish.name
        lmax = fish.lmax
        known = fish.known
        about = dict(fish.about)
        notes = []
        if fish.entry and fish.entry.record_length and "record_length" not in about:
            about["record_length"] = fish.entry.record_length
            notes.append(f"Its record length there, {fish.entry.record_length:g} mm, is used.")
        record = about.get("record_length")
        temperature = about.get("temperature")
        lineage = self._taxa.lineage(name)
        named = self._taxa.named(lineage)
        level, taxon = next(iter(named.items()))
        is_listed = level == "genus" and self._lists(species_of(name))
        unaided = self._joint(lineage, is_listed=is_listed)
        joint = self._joint(lineage, record, temperature, is_listed) if about else unaided
        warnings = []
        if level == "genus" and " " in species_of(name):
            taxon = species_of(name)
        if level == "species" and record is not None:
            moved = joint.expected("size")[0] - unaided.expected("size")[0]
            if abs(moved) > _OTHER_RECORD:
                gap = moved / self._regressions["A"].slopes["record"]
                warnings += surprises.compared(
                    "record_length", record, record / np.exp(gap), taxon, True
                )
        else:
            warnings += surprises.surprise(unaided, "record_length", record, taxon)
        is_sized = level == "species" or record is not None
        warnings += surprises.surprise(unaided, "temperature", temperature, taxon)
        warnings += surprises.surprise(joint, "lmax", lmax, taxon, is_sized)

        if "M" in known:
            warnings += surprises.surprising_m(joint, known["M"], taxon)
            # An exact M is kept as given, but the rule for it must still be computable.
            joint = joint.given("M", known["M"].value, max(known["M"].log_sd, 1e-3))
        chain = self._chain_of(joint, lineage, lmax, fish.lmax_sd)
        if is_sized:
            assert isinstance(chain.taxon_sizes, Mixture)
            chain = replace(chain, size_prior=chain.taxon_sizes)
        if not (is_sized or lmax or "Linf" in known):
            warnings.append(
                Caution(
                    "unknown-size",
                    "Nothing says how large this fish grows, so its relatives' sizes stand in. "
                    "Give record_length, lmax or linf.",
                )
            )
        basis = self._basis(lineage)
        return Basis(
            taxon,
            chain,
            {
                "family": named.get("family"),
                **about,
                "studies": basis["studies"],
                "studies_of": basis["name"],
            },
            warnings,
            [*notes, surprises.described(name, named, basis), self.inputs["credit"]],
        )

    def _beside_known_traits(self, taxon: str, known: Mapping[str, Known]) -> Basis:
        """Whichever of t0, longevity and M is missing."""
        is_known = self._taxa.knows(taxon)
        fitted = self._basis_for(Fish(taxon if is_known else "other", known=known))
        name = fitted.taxon if is_known else canonical_taxon(taxon)
        return Basis(name, fitted.chain, notes=[self.inputs["credit"]])

    @cached_property
    def _biology(self) -> BiologyTrees:
        """It has its own only if studies of those traits were added."""
        own = self._groups.get("biology")
        return bundled_biology() if own is None else BiologyTrees(own)

    def _biology_of(self, name: str) -> Biology:
        above = self._taxa.named(self._taxa.lineage(name)) if self._taxa.knows(name) else {}
        return self._biology.of_fish([name, *above.values()])

    def _is_within(self, name: str, taxon: str) -> bool:
        tree = self._taxa
        if not (tree.knows(name) and tree.knows(taxon)):
            return False
        above = list(tree.named(tree.lineage(name)).values())[1:]
        return self._find(taxon)[0] in above

    @property
    def _species(self) -> Sequence[str]:
        return self._taxa.at("species")

    @property
    def _has_its_rows(self) -> bool:
        """It needs only those that were added to it."""
        return self._origin is not None or not self._is_update

    def _find(self, name: str) -> tuple[str, str, list[Caution]]:
        taxon = next(iter(self._taxa.named(self._taxa.lineage(name)).values()))
        return taxon, taxon, []

    def _serving(self, taxon: str, species: str) -> str:
        return self._find(species if self._taxa.knows(species) else taxon)[1]

    def _usable(self, studies: pd.DataFrame, ignored: Collection[str]) -> pd.DataFrame:
        """New studies, with whatever this model could not use or already has blanked."""
        marked = studies.assign(may_be_a_synonym=[not self._lists(x) for x in studies["species"]])
        kept = usable_studies(marked, ignored, self._fingerprints).drop(columns="may_be_a_synonym")
        placed = [self._taxa.can_place(*names) for names in kept[["species", "taxon"]].to_numpy()]
        leave_out(kept, ~np.array(placed, bool), "neither its genus nor its family is known")
        return kept

    @cached_property
    def _used_studies(self) -> pd.DataFrame:
        return (self._origin or self)._usable(self.studies, self._ignored_rules)

    def _studies_within(self, taxon: str, studies: pd.DataFrame) -> pd.DataFrame:
        """Those of this species, or of any within this higher taxon."""
        node = next(x for x in self._taxa.lineage(taxon) if x >= 0)
        pairs = list(zip(studies["species"], studies["taxon"], strict=True))
        is_within = {
            (species, family): self._taxa.can_place(species, family)
            and node in self._taxa.lineage(self._serving(family, species))
            for species, family in set(pairs)
        }
        return studies[np.array([is_within[pair] for pair in pairs], bool)]

    def _evidence_for(self, taxon: str, step: str) -> tuple[Regression, Statistics]:
        """A taxon's own step, as the model had it before any studies were added."""
        checks.choice("step", step, RESPONSES)
        taxon, origin = self._find(taxon)[0], self._origin or self
        lineage = self._taxa.lineage(taxon)
        known = next(x for x in self._taxa.named(lineage).values() if origin._taxa.knows(x))
        lineage = origin._taxa.lineage(known)
        return as_evidence(taxon, step, origin._joint(lineage), origin._regressions, lineage)

    def _species_for(self, regression: Regression, studies: pd.DataFrame) -> pd.DataFrame:
        within = self._studies_within(regression.taxon, studies).assign(taxon=regression.taxon)
        return evidence.species_for(regression, within, self._ignored_rules, published=False)

    def _fit(self, taxon: str, step: str, lmax: float | None) -> Fit:
        regression, statistics = self._evidence_for(taxon, step)
        for fit in self._fits:
            if fit.regression.label == regression.label:
                return fit
        species = self._species_for(regression, self._used_studies)
        return with_rows(regression, statistics, species, self.seed)

    def _replaced(self, fit: Fit) -> tuple[Regression, pd.DataFrame, Chain]:
        regression, lineage = fit.regression, self._taxa.lineage(fit.regression.taxon)
        joint = self._joint(lineage)
        lmax = float(np.exp(joint.regression("Lmax")[0][0]))
        # A slope that is not on a log is taken to be in the papers' form for this taxon.
        papers = (canonical_taxon(regression.taxon), regression.step)
        for other in (x for x in published_fits() if (x.taxon, x.step) == papers):
            regression = replace(regression, form=other.form, error=other.error)
        any_size = replace(regression, form="intercept", error="lognormal", predictors=())
        species = self._species_for(any_size, self._used_studies)
        return regression, species, self._chain_of(joint, lineage, lmax)

    def _with_fits(self, fits: list[Fit], record: Mapping[str, Any]) -> "FishBaseModel":
        groups = {name: x.to_dataset() for name, x in self._tree.children.items()}
        changes: dict[str, Any] = {"name": "updated fishbase", "fits": []}
        if fits:
            groups["draws"], changes["fits"] = stored_fits(fits)
        return self._create(groups, self._sources, **{**record, **changes})

    def summary(self) -> pd.DataFrame:
        """A row per regression and parameter: slopes, then each level's SD and what scales it."""
        posteriors = {
            name: self._regressions[name].posterior for name in self._record["regressions"]
        }
        posteriors |= {fit.regression.label: fit.posterior for fit in self._fits}
        rows = {
            (name, str(parameter)): summarise(x.values)
            for name, posterior in posteriors.items()
            for parameter, x in posterior.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["regression", "parameter"])

    def _shared_regressions(self) -> pd.DataFrame:
        table = pd.DataFrame.from_dict(self._record["regressions"], orient="index")
        return table.drop(columns="iterations").rename_axis("regression")

    @cached_property
    def _opened(self) -> dict[str, Fit]:
        """By label: each step of each family that has added studies, and any of the user's own."""
        used = self._used_studies[has_traits(self._used_studies)]
        lineages = [self._taxa.lineage(name) for name in used["species"].unique()]
        families = sorted({self._taxa.named(lineage)["family"] for lineage in lineages})
        fits = [self._fit(family, step, None) for family in families for step in RESPONSES]
        return {fit.regression.label: fit for fit in (*fits, *self._fits)}

    def regressions(self) -> pd.DataFrame:
        """A row per regression: its evidence and convergence.

        After those that all fish share come the steps of each family that has added studies.
        """
        if not self._opened:
            return self._shared_regressions()
        return pd.concat([self._shared_regressions(), described_fits(self._opened.values())])

    def to_xarray(self) -> xr.DataTree:
        """The taxa; and, for each regression, a group of draws and one of the taxa's effects."""
        return self._tree.copy(deep=True)

    def to_arviz(self, taxon: str, step: str, lmax: float | None = None) -> Any:
        """For steps A to D, the taxon's own regression, as `regression_model` has it.

        With added studies it also has their likelihood, along `species`. Any other of
        `regressions()` gives the slopes and SDs that all taxa share.
        """
        if checks.choice("step", step, PREDICTORS) in RESPONSES:
            return to_arviz(as_trace(self._fit(taxon, step, lmax), self.seed))
        self._taxa.lineage(taxon)
        return to_arviz(xr.DataTree.from_dict({"posterior": self._regressions[step].posterior}))

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"left_out_counts": dict(self._record["left_out_counts"])}

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        species, genera, families = (len(self._taxa.at(level)) for level in LEVELS[:3])
        lines = [
            f"Studies of {species:,} species; effects for {genera:,} genera in {families:,} "
            "families.",
            self.inputs["credit"],
        ]
        if self._is_update:
            lines.insert(1, f"{len(self.studies):,} rows were given to it since.")
        else:
            left_out = self._record["left_out_counts"]
            lines += [f"Left out, {why}: {count:,}." for why, count in left_out.items()]
        return self._unchanged or f"Stepwise model {self.name!r}", lines, self._shared_regressions()
