"""Writes the report, one stock at a time."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from lengthwise.data import checks
from lengthwise.data.files import PathLike, atomic
from lengthwise.data.reading.table import listed
from lengthwise.fitting.batch.stock_summary import digest
from lengthwise.fitting.management.advice import AMOUNTS
from lengthwise.fitting.results import display, verdict
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.base import sample_record, sources_of, version
from lengthwise.fitting.results.next_measurement import IN_WORDS
from lengthwise.fitting.results.quantities import UNITS, axis_label
from lengthwise.models.errors import InputError
from lengthwise.reporting import charts

Digest = dict[str, Any]

_STYLES = {verdict.OVERFISHED: "bad", verdict.CANNOT_TELL: "unsure", verdict.NOT_OVERFISHED: "good"}


def _posterior_charts(stock: Digest) -> list[charts.Chart]:
    limit = {"": stock["assumptions"]["spr_limit"]}
    return [
        charts.histogram(axis_label(name), edges, shares, prior, limit if name == "SPR" else None)
        for name, (edges, shares, prior) in stock["histograms"].items()
    ]


def _length_chart(stock: Digest) -> charts.Chart | None:
    if fitted := stock.get("composition"):
        return charts.histogram("Total length (mm)", fitted[0], fitted[1], fitted[2], width=700)
    sample = stock.get("lengths")
    if not (sample and sample["edges"]):
        return None
    lengths = display.length_marks(sample)
    if "SL50" in stock["summary"]:  # selection was fitted, so neither Lc nor the mean was used
        lengths = {"Half selected": stock["summary"]["SL50"]["median"], "Lmax": sample["lmax"]}
    if stock["inputs"]["lmax"] and stock["inputs"].get("lmax_from", "unfished") == "unfished":
        lengths["Lmax given"] = stock["inputs"]["lmax"]
    marks = {f"{name} {length:.0f}": length for name, length in lengths.items()}
    return charts.histogram(
        "Total length (mm)", sample["edges"], sample["shares"], None, marks, 700
    )


def _plain(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_plain, value))
    return f"{value:.5g}" if isinstance(value, float) else str(value)


def _overview_row(index: int, stock: Digest) -> Digest:
    row = {"index": index, "stock": stock["stock"], "error": stock["error"]}
    if stock["error"]:
        return row
    return row | {
        "p": stock["p_overfished"],
        "before": stock["p_overfished_prior"],
        "verdict": stock["verdict"],
        "likelihood": stock["inputs"].get("likelihood", "mean"),
        "method": stock["inputs"]["method"],
        "model": stock["inputs"]["model"],
        "spr": stock["summary"]["SPR"],
        "limit": stock["assumptions"]["spr_limit"],
        "warnings": len(stock["warnings"]),
    }


def write_report(
    read: Callable[[int], Digest],
    count: int,
    path: PathLike,
    notes: Sequence[str] = (),
    inputs: Iterable[PathLike] = (),
) -> None:
    import jinja2

    rows = [_overview_row(index, read(index)) for index in range(count)]
    assessed = sorted((row for row in rows if not row["error"]), key=lambda row: -row["p"])
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {
        "figure": display.figure,
        "chance": verdict.chance,
        "style": _STYLES.get,
        "in_words": IN_WORDS.get,
        "plain": _plain,
    }
    page = environment.get_template("report.html").generate(
        assessed=assessed,
        failed=[row for row in rows if row["error"]],
        notes=notes,
        rule=verdict.RULE,
        read=read,
        posterior_charts=_posterior_charts,
        length_chart=_length_chart,
        baseline=charts.BASELINE,
        colours=display,
        units=UNITS,
        version=version(),
    )
    with atomic(path, inputs) as file:
        file.writelines(map(str.encode, page))


def report(
    results: Assessment | Mapping[str, Assessment],
    path: PathLike,
    **amounts: float | Mapping[str, float],
) -> None:
    """Writes one self-contained HTML report on an assessment, or on several.

    Parameters
    ----------
    results
        An assessment, or a dict of them by stock name.
    path
        The file to write.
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
    if isinstance(results, Assessment):
        sample = sample_record(results) or {}
        results = {sample.get("species") or results.inputs["taxon"]: results}
    fits = list(results.items()) if isinstance(results, Mapping) else []
    if not fits or not all(isinstance(fit, Assessment) for _, fit in fits):
        raise InputError("A report needs assessments. Give one, or a dict of them by stock name.")
    for option, value in amounts.items():
        checks.choice("An option", option, AMOUNTS)
        if not (value.keys() <= results.keys() if isinstance(value, Mapping) else len(fits) == 1):
            raise InputError(f"Give {option} as a dict with the stocks' names: {listed(results)}.")

    def own(name: str) -> dict[str, Any]:
        found = {k: v.get(name) if isinstance(v, Mapping) else v for k, v in amounts.items()}
        return {option: value for option, value in found.items() if value is not None}

    digests = [digest(str(name), fit, own(name)) for name, fit in fits]
    sources = [source for _, fit in fits for source in sources_of(fit)]
    write_report(digests.__getitem__, len(digests), path, inputs=sources)
