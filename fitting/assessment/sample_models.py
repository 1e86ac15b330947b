"""Chooses the model's parts for one sample of lengths, or for its summaries."""

from dataclasses import dataclass, replace

from lengthwise.data import checks
from lengthwise.data.lengths.record import SampleSummary
from lengthwise.data.lengths.sample import Sample
from lengthwise.fitting.assessment.one_composition import Composition
from lengthwise.fitting.assessment.one_gear import Shape
from lengthwise.fitting.assessment.sample_observations import above_lc, shares_of, start_of_capture
from lengthwise.fitting.assessment.specify_gears import ONLY_GEAR
from lengthwise.fitting.assessment.specify_stock import AssessedStock
from lengthwise.fitting.assessment.summaries import Summaries
from lengthwise.fitting.assessment.with_aged_fish import with_aged_fish
from lengthwise.fitting.lengths.statistics import Distribution, past_recruits
from lengthwise.fitting.results.assumptions import assume, measured_as
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.errors import InputError
from lengthwise.models.observation.largest_fish import StatedLmax, UnfishedLmax
from lengthwise.models.observation.length_shares import LengthShares
from lengthwise.models.observation.mean_length import MeanLength
from lengthwise.models.observation.observation import Observation
from lengthwise.models.population.fishing import Fishing
from lengthwise.models.population.gears import Gears
from lengthwise.models.population.growth_groups import CV_RANGE
from lengthwise.models.population.population import Population
from lengthwise.models.population.selectivity import KnifeEdge, Logistic

_SHORTEST_CATCH = 0.2  # The catch's Lmax cannot be under this share of the stock's.


def _check_sizes(catch_lmax: float, mean_length: float | None, largest: float) -> None:
    if mean_length is not None and catch_lmax <= mean_length:
        raise InputError(
            f"The catch's Lmax ({catch_lmax:g} mm) is not above the mean length ({mean_length:g} "
            "mm). Check both, and that lc leaves more than the very largest fish.",
            code="implausible-input",
        )
    if catch_lmax < _SHORTEST_CATCH * largest:
        raise InputError(
            f"The catch reaches only {catch_lmax:g} mm, but the stock's largest fish are about "
            f"{largest:g} mm. Check the file's unit, and that lmax and linf are in mm.",
            code="implausible-input",
        )


@dataclass(frozen=True)
class SampleModels:
    """`fish` are the lengths, if they are of single fish. `record` is of any lengths."""

    stock: AssessedStock
    summaries: Summaries
    record: SampleSummary | None
    fish: Sample | None
    composition: Composition | None

    @property
    def lc_is_suggested(self) -> bool:
        return bool(self.record and self.record.lc_suggested)

    @property
    def _mean(self) -> MeanLength:
        given = self.stock.given
        return MeanLength(
            lc=self.summaries.lc,
            mean_length=self.summaries.mean_length,
            se=self.summaries.se,
            model_error=given.model_error,
            least_lamax=self.summaries.lc / (1 + 3 * (given.cv_linf or 0.0)),
        )

    def papers(self) -> AssessmentModel:
        """Lmax sets the life history, and the mean length is the one observation."""
        given = self.stock.given
        specification = self.stock.specification
        assumed = assume(given.assumed(specification.assumed), sl50=self.summaries.lc)
        assert given.exploitation_prior
        return AssessmentModel(
            life_history=specification.chain,
            fishing=Fishing(
                exploitation_prior=given.exploitation_prior, f_prior=given.prior_on("F")
            ),
            population=Population(self.stock.biology, assumed.cv_linf or 0.0),
            selectivity=KnifeEdge(self.summaries.lc),
            observations=[self._mean],
            assumed=measured_as(assumed, self.record),
        )

    def _capture(self) -> float:
        lc = self.summaries.lc
        if (sl50 := self.stock.given.sl50) is not None:
            return checks.number("sl50", sl50, 1, lc, "mm", allow_low=True)
        notes = self.record.notes if self.record else []
        capture = start_of_capture(lc, self.fish, notes)
        if capture < lc:
            notes.append("If fish that small are not caught, give sl50.")
        return capture

    def _shares(self, has_dome: bool) -> LengthShares | None:
        """The whole distribution, where selection is to be fitted."""
        given = self.stock.given
        shares = None
        if self.fish:
            # A sample that peaks among recruits is a survey's, and cannot show what is selected.
            is_catch = given.sl50 is None and not past_recruits(Distribution(self.fish))
            if self.composition or has_dome or (is_catch and self.lc_is_suggested):
                shares = shares_of(self.fish, given)
        if self.composition and not shares:
            raise InputError(
                "These fish have too few distinct lengths for a composition. Use assess.",
                code="too-few-data",
            )
        return shares

    def reach(self, shape: Shape) -> AssessmentModel:
        """The papers' model, changed so that the largest fish are an outcome of fishing."""
        papers = self.papers()
        stock = self.stock
        given = stock.given
        cv_linf = stock.biology.exact.get("CV_Linf")
        if cv_linf is not None:
            checks.number("cv_linf", cv_linf, *CV_RANGE, allow_low=True)
        has_dome = shape.name != "logistic"
        shares = self._shares(has_dome)
        if stock.catch_lmax:
            mean_length = None if shares else self.summaries.mean_length
            _check_sizes(stock.catch_lmax.lmax, mean_length, stock.typical_size)

        observations: list[Observation]
        selectivity: KnifeEdge | Logistic | Gears
        if shares and has_dome:
            selectivity = Gears.of_shapes([shape.name], [1], [ONLY_GEAR], given.selection_priors)
            observations = [replace(shares, gears=selectivity)]
            gears = ((ONLY_GEAR, shape.name),)
            assumed = replace(papers.assumed, selectivity="gears", gears=gears, sl50=None)
        elif shares:
            selectivity = Logistic(given.selection_priors)
            observations = [shares]
            assumed = replace(papers.assumed, selectivity="logistic", sl50=None)
        else:
            selectivity = KnifeEdge(self._capture(), has_dome)
            observations = above_lc(self._mean, stock.catch_lmax, self.fish)
            assumed = replace(papers.assumed, sl50=selectivity.sl50)
        if stock.stated_lmax:
            kind = UnfishedLmax if stock.lmax_from == "unfished" else StatedLmax
            observations.append(kind(lmax=stock.stated_lmax.lmax, sd=stock.stated_lmax.sd))
        population = Population(
            biology=stock.biology,
            cv_linf=cv_linf,
            errors=stock.trait_errors,
        )
        model = replace(
            papers,
            life_history=papers.life_history.of_unknown_size(),
            population=population,
            selectivity=selectivity,
            observations=observations,
            assumed=replace(assumed, cv_linf=cv_linf),
            lmax_is_outcome=True,
        )
        return self.composition.in_model(model) if self.composition else model

    def of_a_real_stock(self, model: AssessmentModel, shape: Shape) -> AssessmentModel:
        """With any aged fish and structural error. The model must have its other observations."""
        model = with_aged_fish(model, self.stock.aged_fish)
        if not self.stock.given.structural_error:
            return model
        has_dome = shape.name != "logistic" or (
            self.composition and self.composition.fitted.gears.has_dome
        )
        return model.with_structural_error(may_hide_a_dome=not (has_dome or shape.is_given))
