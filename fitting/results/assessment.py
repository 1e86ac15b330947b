"""An assessment, as users hold it."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.fitting.results import next_measurement
from lengthwise.fitting.results import verdict as verdicts
from lengthwise.fitting.results.assumptions import described
from lengthwise.fitting.results.base import sample_record, sample_summary
from lengthwise.fitting.results.biology import sex_change_note
from lengthwise.fitting.results.display import as_html, as_text, figure
from lengthwise.fitting.results.draws import StockDraws, prior_to_show
from lengthwise.fitting.results.findings import AssessmentRecord
from lengthwise.fitting.sampling.library_versions import to_arviz
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.population.structural_error import as_observed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAIN = ("SPR", "F", "F/M", "M", "Linf", "K", "Lmat")

# By outermost model, and then by each stock's prefix: the function from (trace, model) to a result.
TRACE_READERS: "WeakKeyDictionary[Any, dict[str, Callable[[Any, Any], Assessment]]]" = (
    WeakKeyDictionary()
)


def _with_all_observations(group: xr.Dataset, log_likelihood: Any) -> xr.Dataset:
    """With its variables end to end as `lengths`, which is how the log likelihood holds them."""
    together = np.concatenate([values.values for values in group.values()], axis=-1)
    dims = ("chain", "draw", "observation")[-together.ndim :]
    return group.assign(lengths=(dims, together)).assign_coords(
        observation=log_likelihood["observation"].values
    )


class Assessment(StockDraws):
    """The joint posterior of life history, F and SPR, from `assess`."""

    _kind = "assessment"
    _data_name = "lengths"

    @staticmethod
    def from_trace(trace: Any, model: Any) -> Any:
        """A full result from your own fit: a `YearlyAssessment`, if F goes by year.

        `model` is what `assessment_model` gave, with whatever you added to it, and `trace` is what
        `pm.sample` gave for it. A model that holds named stocks gives a dict of results by name.
        Each has the usual diagnostics and checks. It keeps none of your own variables, and has no
        `lmax_sensitivity`.
        """
        root = getattr(model, "root", None)
        readers = {} if root is None else TRACE_READERS.get(root, {})
        if readers and model.prefix in readers:
            return readers[model.prefix](trace, root)
        within = [name for name in readers if name.startswith(model.name_for(""))]
        if not within:
            raise InputError(
                "The model is not one that assessment_model gave or added to. Give that very "
                "model, even if you sampled a copy of it.",
                code="unusable-trace",
            )
        return {model.name_of(name): readers[name](trace, root) for name in within}

    @cached_property
    def _found(self) -> AssessmentRecord:
        return AssessmentRecord.restored(self._record)

    @property
    def p_overfished(self) -> float:
        """The probability that SPR is below the limit, 0.30 unless another was given."""
        return float((self._draws()["SPR"] < self.assumptions.spr_limit).mean())

    @property
    def p_overfished_prior(self) -> float:
        """That probability before the lengths, among life histories whose fish can be caught."""
        return verdicts.p_before(self.assumptions, self._draws("prior"))

    @property
    def _reservations(self) -> list[str]:
        """Opening a saved result can add a warning."""
        return verdicts.with_warnings(self._found.reservations, self.warnings)

    def _decision(self) -> verdicts.Verdict:
        word, reason = verdicts.decide(
            self.p_overfished, self.p_overfished_prior, self._reservations, self._data_name
        )
        said = [reason, self._found.recent_only]
        if word == verdicts.OVERFISHED:
            said.append(self._found.if_a_dome)
        return verdicts.Verdict(word, " ".join(filter(None, said)))

    @property
    def verdict(self) -> str:
        """One of "overfished", "not overfished" and "cannot tell".

        The first needs `p_overfished` of at least 0.9. The second needs at most 0.05, lengths that
        cut the odds at least threefold, and no hopeful assumption. Both need enough fish, and no
        serious warning.
        """
        return self._decision().word

    def what_to_measure(self) -> pd.DataFrame:
        """What would most help to settle the verdict, best first.

        With p for `p_overfished`, the uncertainty is the variance p (1 - p). `doubt_removed` is the
        share by which a measurement is predicted to lower it. `p_settled` is the chance that p is
        then at least 0.9 or at most 0.05; it is 0 where the predicted fall is under 5%. "more
        lengths" is four times as many in all. Traits that were given exactly are left out. The
        lengths behind an "unfished Lmax" are best given whole, as `reference`.
        """
        draws = self._draws()
        rows = next_measurement.worth_of_traits(draws, draws["SPR"] < self.assumptions.spr_limit)
        if more := self._found.more_lengths:
            rows[next_measurement.MORE_LENGTHS] = more
        table = pd.DataFrame(rows.values(), list(rows), ["doubt_removed", "p_settled"], dtype=float)
        # One that says nothing can leave p past a threshold, or nudge it over, but settles nothing.
        table.loc[table["doubt_removed"] < next_measurement.LEAST_WORTH, "p_settled"] = 0.0
        return table.sort_values("doubt_removed", ascending=False).rename_axis("measurement")

    @property
    def f_prior_sensitivity(self) -> pd.DataFrame:
        """Median SPR, `p_overfished` and the verdict under Beta(a, b) priors on F / (F + M)."""
        table = pd.DataFrame.from_dict(self._found.f_prior_sensitivity, orient="index")
        return table.rename_axis("prior")

    @property
    def lmax_sensitivity(self) -> pd.DataFrame:
        """Posterior medians if Lmax falls short of the unfished one by each share.

        It is empty unless asked for, or the assessment is from lengths.
        """
        columns = ["too_low_by", "Lmax", "Linf", "K", "M", "Lmat", "F", "SPR", "p_overfished"]
        table = pd.DataFrame(self._found.lmax_sensitivity, columns=columns, dtype=float)
        return table.set_index("too_low_by")

    def to_arviz(self) -> Any:
        """`InferenceData` under ArviZ 0.x, and a `DataTree` under ArviZ 1.

        Its posterior also holds the free variables of `assessment_model`, so PyMC can predict from
        it. Whatever describes the data without being predicted is in `constant_data`. Several
        observed variables also stand together as `lengths`, the one variable of `log_likelihood`.
        """
        tree = self._tree.copy()
        tree["posterior"] = self._with_free_variables(tree["posterior"].to_dataset())
        if "posterior_predictive" in tree:
            observed = tree["observed_data"].to_dataset()
            predicted = list(tree["posterior_predictive"].data_vars)
            tree["observed_data"] = observed[predicted]
            # ArviZ 1 cannot plot an observation that has no dimension.
            single = [name for name in predicted if not observed[name].dims]
            for name in ("observed_data", "posterior_predictive"):
                group = tree[name].to_dataset()
                tree[name] = group.assign({x: group[x].expand_dims("value", -1) for x in single})
            if (rest := observed.drop_vars(predicted)).data_vars:
                tree["constant_data"] = rest
        if "log_likelihood" in tree and "lengths" in tree["log_likelihood"]:
            for name in ("observed_data", "posterior_predictive"):
                tree[name] = _with_all_observations(tree[name].to_dataset(), tree["log_likelihood"])
        return to_arviz(tree)

    def _with_free_variables(self, draws: xr.Dataset) -> xr.Dataset:
        draws = super()._with_free_variables(draws)
        if "year" in draws.dims:
            return draws
        free = {"E": draws["F"] / draws["Z"]}
        if "SL50" in draws and "gear" not in draws.dims:
            free["SL50_Linf"] = (
                draws["SL50"] / as_observed({str(k): x for k, x in draws.items()})["Linf"]
            )
            free["selection_width"] = draws["SL95"] / draws["SL50"] - 1
        return draws.assign({name: x.drop_attrs() for name, x in free.items()})

    def to_dict(self) -> dict[str, Any]:
        own = {
            f"summary_{kind}": self.summary(kind).to_dict("index")
            for kind in self._length_ratios()
            if kind != "TL"
        }
        decision = self._decision()
        status = {
            "reservations": self._reservations,
            "verdict": decision.word,
            "verdict_reason": decision.reason,
            "p_overfished": self.p_overfished,
            "p_overfished_prior": self.p_overfished_prior,
            "prior_rests_on": self._given.prior_rests_on,
            "what_to_measure": self.what_to_measure().to_dict("index"),
        }
        return super().to_dict() | own | status

    def plot(self) -> "Figure":
        """Prior against posterior for each quantity, and F against SPR."""
        from lengthwise.fitting.results import plots

        title = f"{self._stock()}: {self._headline()}"
        return plots.assessment(
            prior_to_show(self), self._draws(), self.assumptions.spr_limit, title
        )

    def plot_f_spr(self) -> "Figure":
        """The joint posterior of F and SPR."""
        from lengthwise.fitting.results import plots

        title = f"{self._stock()}: {self._headline()}"
        return plots.f_against_spr(self._draws(), self.assumptions.spr_limit, title)

    @property
    def _fits_shares(self) -> bool:
        return self._given.likelihood == "reach" and self.assumptions.sl50 is None

    def _data_line(self) -> str:
        given = self._given
        if self._fits_shares:
            return "Fitted to the whole length distribution, with selectivity estimated."
        return (
            f"Mean length {given.mean_length:.4g} mm (SE {given.se:.3g}) "
            f"at or above Lc {given.lc:.4g} mm."
        )

    def _probability(self) -> str:
        return f"P(SPR < {self.assumptions.spr_limit:.2f}) = {self.p_overfished:.2f}"

    def _headline(self) -> str:
        return f"{self.verdict}, {self._probability()}"

    def _verdict_lines(self) -> list[str]:
        decision, table = self._decision(), self.what_to_measure()
        lines = [
            f"Verdict: {decision.word}. {decision.reason}",
            f"Probability overfished: {self._probability()}, and {self.p_overfished_prior:.2f} "
            f"before the {self._data_name}.",
        ]
        if not verdicts.is_firm(self.p_overfished):
            offered = next_measurement.worth_offering(table.to_dict("index"))
            ranked = ", ".join(f"{name} {x['doubt_removed']:.0%}" for name, x in offered.items())
            lines.append(
                f"What to measure next, with the predicted fall in uncertainty: {ranked}."
                if offered
                else next_measurement.NONE_HELPS
            )
        return lines

    def _sample_lines(self) -> list[str]:
        lines = []
        if sample := sample_record(self):
            summary = sample_summary(self)
            fish = summary.all_fish if summary and self._fits_shares else sample.n
            lines.append(f"From {fish:,.0f} fish in {sample.source}. {' '.join(sample.notes)}")
        if reference := self._found.reference:
            lines.append(
                f"The reference sample is {reference.all_fish:,.0f} fish in "
                f"{reference.source}. They average {reference.mean_of_all:.0f} mm, and the "
                f"catch {reference.catch_mean_of_all:.0f} mm."
            )
        return lines

    def _brief(self) -> tuple[str, list[str], pd.DataFrame, list[Caution]]:
        """How a file was read is always shown, since a misreading would spoil all the rest."""
        lines = [*self._verdict_lines(), sex_change_note(self._biology), *self._sample_lines()]
        lines.append(f"Seed {self.seed}. For all quantities, assumptions and notes, see details().")
        table = self._table().drop(columns=["mean", "sd"])
        main = table.loc[[name for name in _MAIN if name in table.index]]
        doubts = [x for x in self.warnings if x.severity != "note"]
        return f"Assessment: {self._stock()}", list(filter(None, lines)), main, doubts

    def __repr__(self) -> str:
        return as_text(*self._brief())

    def _repr_html_(self) -> str:
        return as_html(*self._brief())

    def details(self) -> str:
        """All that printing leaves out: every quantity, sensitivity, assumption and note."""
        return as_text(*self._view(), self.warnings)

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        leaning, lines = self._found.f_prior_sensitivity, self._verdict_lines()
        if leaning:
            lines.append(
                f"The prior on F moves the probability to {leaning['lighter']['p_overfished']:.2f} "
                f"if light fishing is favoured, and {leaning['heavier']['p_overfished']:.2f} "
                "if heavy."
            )
        given = self._given
        # A note names a species' own studies, unless given traits stand before them.
        if given.studies_of != given.taxon or " " not in given.taxon or given.given_traits:
            lines.append(f"The prior rests on {given.prior_rests_on}.")
        lines += filter(
            None, [sex_change_note(self._biology), self._data_line(), *self._sample_lines()]
        )
        if not (by_lmax := self.lmax_sensitivity.iloc[1:]).empty:
            moved = ", ".join(figure(spr) or "unknown" for spr in by_lmax["SPR"])
            sizes = ", ".join(f"{lmax:.0f}" for lmax in by_lmax["Lmax"])
            lines.append(
                f"If Lmax is 10%, 20% or 30% too low ({sizes} mm unfished), median SPR is {moved}."
            )
        table = self._table()
        first = ["SPR", "F", "F/M", "Z"]
        table = pd.concat([table.loc[first], table.drop(first)])
        return (
            f"Assessment: {self._stock()}",
            [*lines, described(self.assumptions), self._provenance()],
            table,
        )
