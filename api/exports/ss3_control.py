"""Writes a life history into a user's own Stock Synthesis control file."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.data.control_file import (
    LORENZEN_AT_AN_AGE,
    LORENZEN_OVER_AGES,
    ControlFile,
    Line,
    Switches,
    read_control_file,
)
from lengthwise.data.files import PathLike, write_folder
from lengthwise.exports.source import Source
from lengthwise.exports.ss3_lines import fixed_at, prior_lines
from lengthwise.exports.ss3_values import DIRECTIONS, values_of_lines
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.growth import age_at

TABLE = "draws.csv"

_EGGS_LINEAR_IN_LENGTH, _EGGS_AS_A_POWER_OF_LENGTH = 4, 2


@dataclass(frozen=True)
class _Suited:
    """A control file, its `switches` after any `changes`, and each draw's `values` of its lines."""

    control: ControlFile
    switches: Switches
    changes: dict[str, tuple[float | None, ...]]
    values: dict[str, Array]


def _check_the_sexes(source: Source, switches: Switches) -> None:
    kind = source.biology.changes_sex
    if kind and not switches.sex_change:
        source.note(f"This fish probably changes sex ({kind}), but the model has no such option.")
    elif switches.sex_change != DIRECTIONS[kind]:
        source.note("This fish is not known to change sex in that way, so those lines are yours.")


def _suited(source: Source, path: PathLike) -> _Suited:
    """A switch is changed only where it would make the lines mean something else."""
    control = read_control_file(path)
    switches = control.switches
    draws = source.draws
    young, old = switches.growth_ages
    if not np.median(draws["t0"]) < young < old:
        raise InputError(
            f"In {control.path.name}, the ages for L1 and L2 are {young:g} and {old:g}, and t0 is "
            f"about {np.median(draws['t0']):.2g}. Put the first above t0, and the second above "
            "that.",
            code="unusable-table",
        )
    changes: dict[str, tuple[float | None, ...]] = {}
    if control.values("natM_type")[0] == LORENZEN_OVER_AGES:
        changes["natM_type"] = (LORENZEN_AT_AN_AGE, switches.age_of_m, None)
        source.note("natM_type is now 2, the same curve, since version 3.30.25 gets type 6 wrong.")
    first_to_mature = np.maximum(2 * draws["Lmat"] - draws["L95"], 0)
    first_age = max(1, math.floor(np.quantile(age_at(first_to_mature, draws), 0.05)))
    if switches.first_mature_age > first_age:
        changes["First_Mature_Age"] = (first_age,)
        source.note(f"First_Mature_Age is lowered to {first_age}, since fish mature from then.")
    if switches.fecundity_option == _EGGS_LINEAR_IN_LENGTH:
        switches = replace(switches, fecundity_option=_EGGS_AS_A_POWER_OF_LENGTH)
        changes["fecundity_option"] = (_EGGS_AS_A_POWER_OF_LENGTH,)
        source.note("fecundity_option is now 2, since eggs go as a power of length.")
    _check_the_sexes(source, switches)
    source.carries(*["mortality"] * (switches.age_of_m is not None))
    return _Suited(control, switches, changes, values_of_lines(source, switches))


def _in_place(name: str, line: Line, control: ControlFile) -> Line:
    """With the file's own choice of whether to estimate it."""
    own = control.line(name)
    if own.start == 0 and own.phase < 0 and control.switches.offset_approach == 1:
        own = control.line(name.removesuffix("_Mal"))  # The males followed the females.
    if name == "L_at_Amin" and line.low < own.low < line.start:
        line = line._replace(low=own.low)  # It is presumably the first population bin.
    return line._replace(phase=own.phase if line.prior_type else -abs(own.phase) or -1)


def with_priors(source: Source, path: PathLike) -> bytes:
    suited = _suited(source, path)
    control = suited.control
    lines = prior_lines(suited.values, suited.switches)
    lines = {x: _in_place(x, line, control) for x, line in lines.items() if x in control.places}
    return control.rewritten({**suited.changes, **lines})


def _fixed(name: str, value: float, control: ControlFile) -> Line:
    """The file's own bounds stay, if they hold it."""
    own = control.line(name)
    around = fixed_at(name, value)
    return own._replace(
        low=own.low if own.low < value else around.low,
        high=own.high if own.high > value else around.high,
        start=value,
        prior_type=0,
        phase=-abs(own.phase) or -1,
    )


def write_ensemble(source: Source, path: PathLike, folder: PathLike, copies: int, seed: int) -> str:
    """A copy for each of some joint draws. Gives their table, which is written beside them."""
    suited = _suited(source, path)
    control = suited.control
    values = pd.DataFrame({x: draws for x, draws in suited.values.items() if x in control.places})
    if varying := [line for line in values if control.varies_in_time(line)]:
        raise InputError(
            f"In {control.path.name}, {' and '.join(varying)} can vary through time, so a draw "
            "would not hold in every year. Set their links and blocks to 0.",
            code="unusable-table",
        )
    young = suited.switches.growth_ages[0]
    usable = np.flatnonzero(source.draws["t0"] < young)  # Stock Synthesis has no negative lengths.
    if left_out := len(values) - len(usable):
        source.note(
            f"{left_out:,} of {len(values):,} draws have a t0 above {young:g}, the age for L1, and "
            "so no length there. The copies are of the others."
        )
    copies = checks.whole_number("copies", copies, 1, len(usable))
    rows = np.random.default_rng(seed).permutation(usable)[:copies]
    folders = [f"{i:0{len(str(copies))}}" for i in range(1, copies + 1)]
    files = {}
    for name, draw in zip(folders, values.iloc[rows].to_dict("records"), strict=True):
        lines = {line: _fixed(line, value, control) for line, value in draw.items()}
        files[f"{name}/{control.path.name}"] = control.rewritten({**suited.changes, **lines})

    table = values.iloc[rows].assign(
        Linf=source.cm("Linf")[rows],
        t0=source.draws["t0"][rows],
        length_unit="cm",
        length_type=source.length_type,
    )
    table.insert(0, "folder", folders)
    text = table.to_csv(index=False, lineterminator="\n", float_format="%.6g")
    about = source.commented(
        [],
        "Each copy has one joint draw, fixed in its lines. Set the starter file not to read a par "
        "file, whose values would replace these.",
    )
    write_folder(folder, files | {TABLE: text.encode(), "README.txt": about.encode()})
    return text
