"""Copies of a Stock Synthesis control file, each with one joint draw of the life history."""

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.data.control_file import AT_LINF, CONSTANT_M, ControlFile, read_control_file
from lengthwise.data.files import PathLike, write_folder
from lengthwise.exports.source import Source
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.growth import length_at_age
from lengthwise.models.life_history.mortality import lorenzen, lorenzen_at_linf
from lengthwise.models.population.ogives import ogive_slope

COPIES = 100
TABLE = "draws.csv"

_MOST_COPIES = 10_000


def _natural_mortality(source: Source, control: ControlFile) -> Array:
    """M as the file states it: constant, at one age, or as a mean over ages."""
    if source.is_lorenzen == (control.mortality_type == CONSTANT_M):
        wanted = "2 or 6, for Lorenzen's M" if source.is_lorenzen else "0, for a constant M"
        raise InputError(
            f"In {control.path.name}, natM_type is {control.mortality_type}, but this result's M "
            f"is {source.assumed.mortality}. Set it to {wanted}; or fit with the other mortality.",
            code="unusable-table",
        )
    draws = source.draws
    if not source.is_lorenzen:
        return draws["M"]
    # Stock Synthesis takes an age's M from its length in the middle of the year.
    ages = np.arange(int(control.ages_of_m[0]), int(control.ages_of_m[-1]) + 1) + 0.5
    size = length_at_age(ages[:, None], 1.0, draws["K"], draws["t0"])
    return lorenzen_at_linf(draws) * lorenzen(size).mean(axis=0)


def _draws_with_a_length(source: Source, control: ControlFile) -> Array:
    """Stock Synthesis has no negative lengths, so it cannot take a t0 above the age for L1."""
    young, old = control.growth_ages
    t0 = source.draws["t0"]
    usable = np.flatnonzero(t0 <= young)
    if 2 * len(usable) < len(t0) or young >= old:
        raise InputError(
            f"In {control.path.name}, the ages for L1 and L2 are {young:g} and {old:g}, and t0 is "
            f"about {np.median(t0):.2g}. Put the first above t0, and the second above that.",
            code="unusable-table",
        )
    if left_out := len(t0) - len(usable):
        source.note(
            f"{left_out:,} of {len(t0):,} draws have a t0 above {young:g}, the age for L1, and so "
            "no length there. The copies are of the others."
        )
    return usable


def _values_of_lines(source: Source, control: ControlFile) -> dict[str, Array]:
    draws, linf = source.draws, source.cm("Linf")
    young, old = control.growth_ages
    values = {
        "NatM": _natural_mortality(source, control),
        "L_at_Amin": length_at_age(young, linf, draws["K"], draws["t0"]),
        "L_at_Amax": linf if old == AT_LINF else length_at_age(old, linf, draws["K"], draws["t0"]),
        "VonBert_K": draws["K"],
        "Mat50%": source.cm("Lmat"),
    }
    if source.assumed.maturity == "logistic":
        values["Mat_slope"] = -ogive_slope(source.l95_cm() - source.cm("Lmat"))
    if varying := [line for line in values if control.varies_in_time(line)]:
        raise InputError(
            f"In {control.path.name}, {' and '.join(varying)} can vary through time, so a draw "
            "would not hold in every year. Set their links and blocks to 0.",
            code="unusable-table",
        )
    return values


def write_ensemble(
    source: Source,
    control_path: PathLike,
    folder: PathLike,
    *,
    copies: int | None,
    seed: int,
) -> str:
    """Gives the table of the draws, which is also written beside the copies."""
    control = read_control_file(control_path)
    values = pd.DataFrame(_values_of_lines(source, control))
    usable = _draws_with_a_length(source, control)
    size = len(usable)
    most = min(size, _MOST_COPIES)
    copies = checks.whole_number("copies", min(COPIES, size) if copies is None else copies, 1, most)
    rows = np.random.default_rng(seed).permutation(usable)[:copies]
    lines = values.iloc[rows]
    names = [f"{i:0{len(str(copies))}}/{control.path.name}" for i in range(1, copies + 1)]

    table = lines.assign(
        Linf=source.cm("Linf")[rows],
        t0=source.draws["t0"][rows],
        length_unit="cm",
        length_type=source.length_type,
    )
    table.insert(0, "folder", [name.partition("/")[0] for name in names])
    text = table.to_csv(index=False, lineterminator="\n", float_format="%.6g")
    source.note(
        f"Each copy has one joint draw, in cm of {source.length_type}, fixed in the females' lines "
        f"{', '.join(lines)}. Males follow only if their lines are offsets or zero. Set the "
        "starter file not to read a par file, whose values would replace these."
    )
    source.carries("mortality", "maturity")
    files = {
        name: control.with_fixed(line)
        for name, line in zip(names, lines.to_dict("records"), strict=True)
    }
    files |= {TABLE: text.encode(), "README.txt": source.commented([]).encode()}
    write_folder(folder, files)
    return text
