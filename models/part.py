"""What the parts of an assessment model have in common."""

from collections.abc import Hashable, Mapping

from lengthwise.models.backend import Tensor
from lengthwise.models.latents import Latent

# A model's numbers by name. They are symbolic when the model is built in PyMC.
Data = Mapping[str, Tensor]
# A life history with its F and other variables, as NumPy draws or as PyMC variables.
Stock = Mapping[str, Tensor]


class Part:
    """Fishing, the population, a selectivity or an observation.

    A part's equations read its numbers from `data`, and not from its own fields, so that one
    compiled model can serve every stock that has the same `structure`.
    """

    def data(self) -> dict[str, Tensor]:
        """Its numbers. The names of those that were observed start with `observed_`."""
        return {}

    def priors(self, data: Data) -> dict[str, Latent]:
        """Its free variables."""
        return {}

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        """What follows from those, and from the variables of the parts before it."""
        return {}

    @property
    def reported(self) -> tuple[str, ...]:
        """Which of its variables a result keeps."""
        return ()

    @property
    def structure(self) -> Hashable:
        """Equal for parts that differ only in their `data`."""
        return type(self).__name__
