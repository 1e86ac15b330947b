"""The steps that a model gives for one fish, and what the user should know of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from lengthwise.data.fishbase.lookup import Entry
from lengthwise.models.errors import Caution
from lengthwise.models.life_history.chain import Chain, Known


@dataclass(frozen=True)
class Fish:
    """What a model is told. `about` may hold `record_length` and `temperature`.

    `known` are its traits by step, and `entry` is its record in the user's FishBase tables.
    """

    name: str
    lmax: float | None = None
    lmax_sd: float = 0.0
    about: Mapping[str, float] = field(default_factory=dict)
    known: Mapping[str, Known] = field(default_factory=dict)
    entry: Entry | None = None


@dataclass
class Basis:
    """`chain` has the model's own M and t0, and as yet no known traits."""

    taxon: str
    chain: Chain
    inputs: dict[str, Any] = field(default_factory=dict)
    warnings: list[Caution] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
