"""Reviews a refit, in the way that suits its kind of model."""

from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.priors.model_lookup import ModelLike, get_model
from lengthwise.fitting.refitting.comparison import Review
from lengthwise.fitting.refitting.fishbase_review import FishBaseReview
from lengthwise.models.errors import InputError


def review(model: ModelLike, before: ModelLike | None = None) -> Review:
    """What a refit changed, and whether its regressions suit the new studies.

    Parameters
    ----------
    model
        A result of `refit`, or the file that one was saved to.
    before
        The model to compare it with: a bundled one by name, another refit, or its file. By
        default, it is the bundled model that the studies were added to.

    Returns
    -------
    Review
        Tables of `coefficients` and `priors` before and after, `outliers`, predictive `checks`
        and life-history `ratios`; and plots of the regressions. For the default model, the priors
        and plot are by species.

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884. The plot follows its Figure 2.

    Examples
    --------
    >>> import pandas as pd
    >>> made_up = {"taxon": ["goatfishes"], "species": ["Upeneus exemplum"], "amax": [9]}
    >>> model = refit(pd.DataFrame(made_up), seed=1)
    >>> list(review(model).checks.index)
    ['Amax']
    """
    after = get_model(model)
    usual = after if isinstance(after, FishBaseModel) else get_model("bayes")
    earlier = (after._origin or usual) if before is None else get_model(before)
    if not isinstance(after, FishBaseModel) and not isinstance(earlier, FishBaseModel):
        return Review(after, earlier)
    if isinstance(after, FishBaseModel) and isinstance(earlier, FishBaseModel):
        return FishBaseReview(after, earlier)
    raise InputError(
        "The default model and the papers' regressions have no common form to compare. Review a "
        "refit against the model that it was made from, or score both with validate.",
        code="wrong-result",
    )
