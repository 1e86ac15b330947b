"""What a result takes to be true of a stock, beside the draws of its life history."""

from dataclasses import dataclass

from lengthwise.models.backend import Tensor
from lengthwise.models.life_history.growth import Traits

SELECTIVITIES = ("knife-edge", "logistic", "bell")
MORTALITIES = ("constant", "lorenzen", "charnov", "gislason")
FROM_GROWTH = ("charnov", "gislason")  # These take the place of the draws' M.
# The draws that sums per recruit read, where a result has them.
TRAITS = (
    "Linf",
    "K",
    "t0",
    "M",
    "Amax",
    "LAmax",
    "Lmat",
    "Amat",
    "L95",
    "SL50",
    "SL95",
    "CV_Linf",
    "Linf_error",
)


@dataclass(frozen=True)
class Assumptions:
    """What a result assumes. It is saved with the result, and all that is built on it reads it.

    A number that is None was estimated, and the result's draws hold it, or else does not apply.

    Attributes
    ----------
    weight_exponent
        Weight and spawning output go as length to this power.
    age_limit
        Spawners are counted up to this multiple of Amax.
    maturity, l95_ratio
        "knife-edge" at Lmat, or "logistic" with 95% mature at `l95_ratio` times Lmat.
    selectivity, sl50, width
        "knife-edge" from `sl50` (mm); "logistic", with half selected at `sl50` and 95% at
        `sl50 * (1 + width)`; "bell", the slope of that logistic; or "gears", as fitted.
    cv_linf
        The spread of length at age: the CV of Linf between fish.
    mortality, spawning_months
        "constant" M; "lorenzen", inverse to length, with the draws' M as its mean over mature
        ages; or a formula in growth. And the months of spawning, if not all.
    spr_limit
        A stock is overfished when its SPR is below this.
    length_type, tl_ratio
        How the fish were measured, and total length divided by that. Draws are total length.
    gears
        The name and shape of each fitted gear, where `selectivity` is "gears".
    """

    weight_exponent: float = 3.0
    age_limit: float = 1.0
    maturity: str = "knife-edge"
    l95_ratio: float | None = None
    selectivity: str = "knife-edge"
    sl50: float | None = None
    width: float | None = None
    cv_linf: float | None = 0.0
    mortality: str = "constant"
    spawning_months: tuple[int, ...] | None = None
    spr_limit: float = 0.3
    length_type: str = "TL"
    tl_ratio: float = 1.0
    gears: tuple[tuple[str, str], ...] = ()


def gear_names(assumed: Assumptions) -> list[str]:
    return [name for name, _ in assumed.gears]


def per_draw(assumed: Assumptions, draws: Traits) -> dict[str, Tensor]:
    """The draws, with the SL50, SL95, L95 and CV_Linf that the assumptions give each of them.

    A knife edge has no SL95 or L95, and a stock with no fishery has no SL50.
    """
    traits = {name: x for name, x in draws.items() if name not in ("SL95", "L95", "Linf_error")}
    if "Linf_error" in draws:  # The gear meets the fish at the size that they really are.
        traits |= {name: draws[name] * draws["Linf_error"] for name in ("Linf", "LAmax", "Lmat")}
    if assumed.sl50 is not None:
        traits["SL50"] = assumed.sl50
    if assumed.selectivity != "knife-edge" and "SL50" in traits:
        ratio = draws["SL95"] / draws["SL50"] if assumed.width is None else 1 + assumed.width
        traits["SL95"] = traits["SL50"] * ratio
    if assumed.maturity == "logistic":
        ratio = draws["L95"] / draws["Lmat"] if assumed.l95_ratio is None else assumed.l95_ratio
        traits["L95"] = traits["Lmat"] * ratio
    if assumed.cv_linf is not None:
        traits["CV_Linf"] = assumed.cv_linf
    return traits
