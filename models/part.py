"""What the parts of an assessment model have in common."""

from collections.abc import Mapping
from typing import Self

from lengthwise.models.backend import Tensor
from lengthwise.models.latents import Latent

# A model's numbers by name. They are symbolic when the model is built in PyMC.
Data = Mapping[str, Tensor]
# A life history with its F and other variables, as NumPy draws or as PyMC variables.
Stock = Mapping[str, Tensor]


class Part:
    """Fishing, the population, a selectivity or an observation."""

    def data(self) -> dict[str, Tensor]:
        """Its numbers. The names of those that were observed start with `observed_`."""
        return {}

    def priors(self, data: Data) -> dict[str, Latent]:
        """Its free variables."""
        return {}

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        """What follows from those, and from the variables of the parts before it."""
        return {}

    def describe(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        """What a result reports of the whole stock, and no likelihood needs."""
        return {}

    def with_structural_error(self) -> Self:
        """With whatever errors a real stock adds to it."""
        return self

    @property
    def reported(self) -> tuple[str, ...]:
        """Which of its variables a result keeps."""
        return ()
