"""Writes the report, one stock at a time."""

import datetime
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from lengthwise.data import checks
from lengthwise.data.files import PathLike, atomic
from lengthwise.data.reading.table import listed
from lengthwise.fitting.batch.stock_summary import digest
from lengthwise.fitting.history import direction
from lengthwise.fitting.management.advice import AMOUNTS
from lengthwise.fitting.management.measures import MeasureLike, named_measures
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.base import sample_record, sources_of, version
from lengthwise.fitting.results.inputs import StockInputs
from lengthwise.models.errors import InputError
from lengthwise.reporting import plain_words
from lengthwise.reporting.recommendation import RISK, checked_risk, recommend
from lengthwise.reporting.templates import template

Digest = dict[str, Any]


class Heading(NamedTuple):
    """What a report's author chooses."""

    title: str | None
    place: str | None
    date: str | datetime.date | None
    risk: float


def _overview_row(index: int, stock: Digest, risk: float) -> Digest:
    row = {"index": index, "stock": stock["stock"], "error": stock["error"]}
    if stock["error"]:
        return row
    advised = recommend(stock, risk)
    given = StockInputs.of(stock["inputs"])
    return row | {
        "p": stock["p_overfished"],
        "verdict": stock["verdict"],
        "qualifiers": plain_words.qualifiers(stock),
        "has_few_fish": verdict.FEW_FISH in stock["reservations"],
        "direction": stock.get("direction"),
        "likelihood": given.likelihood,
        "method": given.method,
        "model": given.model,
        "spr": stock["summary"]["SPR"],
        "limit": stock["assumptions"]["spr_limit"],
        "warned": bool(stock["warnings"]),
        "knowledge": plain_words.knowledge(stock),
        "measure": next(iter(plain_words.to_measure(stock)), None),
        "distrusted": plain_words.is_distrusted(stock),
        "advice": advised.brief if advised else "",
        "first_loss": stock["options"][advised.option]["first_loss"]
        if advised and advised.option
        else None,
    }


def overview(read: Callable[[int], Digest], count: int, risk: float) -> dict[str, list[Digest]]:
    """The stocks that were `assessed`, with the greatest risk first; and those that `failed`."""
    rows = [_overview_row(index, read(index), risk) for index in range(count)]
    return {
        "assessed": sorted((row for row in rows if not row["error"]), key=lambda row: -row["p"]),
        "failed": [row for row in rows if row["error"]],
    }


def write_report(
    read: Callable[[int], Digest],
    count: int,
    path: PathLike,
    heading: Heading,
    notes: Sequence[str] = (),
    inputs: Iterable[PathLike] = (),
) -> None:
    page = template("report.html").generate(
        **overview(read, count, heading.risk),
        notes=notes,
        rule=verdict.RULE,
        direction_rule=direction.RULE,
        read=read,
        version=version(),
        **heading._asdict(),
    )
    with atomic(path, inputs) as file:
        file.writelines(map(str.encode, page))


def report(
    results: Assessment | Mapping[str, Assessment],
    path: PathLike,
    *,
    title: str | None = None,
    place: str | None = None,
    date: str | datetime.date | None = None,
    risk: float = RISK,
    also: MeasureLike | Sequence[MeasureLike] | None = None,
    **amounts: float | Mapping[str, float],
) -> None:
    """Writes one self-contained HTML report on an assessment, or on several.

    Parameters
    ----------
    results
        An assessment, or a dict of them by stock name.
    path
        The file to write.
    title, place, date
        For the head of the report. Each is shown as it is given.
    risk
        The chance of overfishing that the report's recommendations accept: 0.05 to 0.5, by 0.05.
    also
        Options of your own to compare with the usual ones, as `compare_options` takes them: such as
        "size=40cm,effort=0.8", or a list.
    **amounts
        For a catch limit: `biomass` or the yearly `catch`, in any unit, with `biomass_sd` or
        `catch_sd`. For several stocks, give each as a dict by name.

    Returns
    -------
    None

    References
    ----------
    The report cites the papers behind its methods, chiefly Nadon & Ault (2016).

    Examples
    --------
    >>> import pathlib, tempfile
    >>> fit = assess("Scaridae", lmax=653, lc=260, mean_length=401, se=5, seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     report({"Uhu": fit}, page := pathlib.Path(folder, "report.html"), catch=12_000)
    ...     "Yearly catch limit" in page.read_text()
    True
    """
    heading = Heading(title, place, date, checked_risk(risk))
    if isinstance(results, Assessment):
        sample = sample_record(results)
        results = {(sample and sample.species) or StockInputs.of(results.inputs).taxon: results}
    fits = list(results.items()) if isinstance(results, Mapping) else []
    if not fits or not all(isinstance(fit, Assessment) for _, fit in fits):
        raise InputError(
            "A report needs assessments. Give one, or a dict of them by stock name.",
            code="missing-input",
        )
    for option, value in amounts.items():
        checks.choice("An option", option, AMOUNTS)
        if not (value.keys() <= results.keys() if isinstance(value, Mapping) else len(fits) == 1):
            raise InputError(
                f"Give {option} as a dict with the stocks' names: {listed(results)}.",
                code="bad-value",
            )

    def own(name: str) -> dict[str, Any]:
        found = {k: v.get(name) if isinstance(v, Mapping) else v for k, v in amounts.items()}
        return {option: value for option, value in found.items() if value is not None}

    digests = [digest(str(name), fit, own(name), named_measures(also)) for name, fit in fits]
    sources = [source for _, fit in fits for source in sources_of(fit)]
    write_report(digests.__getitem__, len(digests), path, heading, inputs=sources)
