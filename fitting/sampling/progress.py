"""Progress bars, shown in a terminal or a notebook and nowhere else."""

import sys
from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")


def watched() -> bool:
    return sys.stderr.isatty() or "ipykernel" in sys.modules


def track(items: Iterable[T], description: str, total: int | None = None) -> Iterable[T]:
    if not watched():
        return items
    from tqdm import tqdm

    return tqdm(items, desc=description, total=total, leave=False, delay=0.5)


def announce(message: str) -> None:
    if watched():
        print(message, file=sys.stderr)
