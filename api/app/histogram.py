"""The file's histogram, and the slider under it that sets Lc."""

from typing import Any

from shiny import reactive, render, req, ui

from lengthwise.app import forms, length_file
from lengthwise.cli import flags
from lengthwise.reporting import charts
from lengthwise.reporting.templates import template


def serve(chosen: length_file.Chosen, form: forms.Form) -> None:
    @reactive.calc
    def bins() -> dict[str, list[float]]:
        req(chosen.lengths())
        return req(chosen.found()["histogram"]["edges"] and chosen.found()["histogram"])

    def lc() -> float | None:
        """If it is one that the histogram can show."""
        try:
            length = flags.length(form().get("lc", ""))
        except ValueError:
            return None
        return length if bins()["edges"][0] <= length <= bins()["edges"][-1] else None

    @render.ui
    def histogram() -> ui.Tag:
        marks = {f"Lc: {length:g}": length} if (length := lc()) else {}
        edges, counts = bins().values()
        chart = charts.histogram(
            "Total length (mm)", edges, counts, None, marks, charts.WIDE, fish=1
        )
        return ui.div(ui.HTML(template("stock.html").module.chart(chart)), class_="sheet")

    @render.ui
    def slider() -> ui.Tag:
        low, *_, high = bins()["edges"]
        with reactive.isolate():
            start = lc() or low
        ends: dict[str, Any] = {
            "min": low,
            "max": high,
            "step": "any",
            "value": start,
            "aria-label": "Lc",
        }
        right, left = (f"calc({x / charts.WIDE:.2%} - 8px)" for x in (charts.MARGIN, charts.LEFT))
        inset = f"margin: 0 {right} 0 {left}"
        shown = ui.tags.output(f"{start:g} mm" if start > low else "none", {"data-unit": " mm"})
        field = ui.tags.input(ends, type="range", id="lc_slider")
        return ui.div(field, ui.p("Lc: ", shown, class_="quiet"), style=inset)

    @render.ui
    def about_lc() -> ui.Tag:
        if chosen.source() is None:
            return forms.hint(
                "With no file, give Lc and the mean length. If the number of fish is left empty, "
                "a cautiously small one is taken, and the answer says which."
            )
        return ui.div(
            forms.hint(
                "Best left empty: the size at capture is then fitted. Set it, here or on the "
                "histogram, for a gear with a sharp limit or a survey that sees small fish."
            ),
            class_="has-file",
        )
