"""The arguments that say how to draw."""

from concurrent.futures import Executor
from dataclasses import dataclass

from lengthwise.data.arguments import Arguments, python_object, whole


@dataclass(frozen=True, kw_only=True)
class Seeded(Arguments):
    heading = "sampling and output"

    seed: int | None = whole(
        "Makes the result repeatable. Without one, a seed is chosen and kept in the result.",
        0,
        2**63 - 1,
    )


@dataclass(frozen=True, kw_only=True)
class Parallel(Arguments):
    heading = "sampling and output"

    executor: Executor | None = python_object(
        "Any `concurrent.futures` executor, in place of `workers`."
    )
    workers: int | None = whole(
        "The number of local processes: by default one for each core, in a long run. The result "
        "is the same with any.",
        1,
        1024,
    )
