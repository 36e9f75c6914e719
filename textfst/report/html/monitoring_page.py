"""The report of ``monitor``: its page, tables and plots."""

from typing import Any

from textfst.report import findings
from textfst.report.findings import Figures
from textfst.report.html.charts import COLOURS, INK, MUTED, Axes, Chart, draw_chart
from textfst.report.html.folder import write_folder
from textfst.report.table import COUNT, Column, Table, columns
from textfst.runtime.files import PathLike
from textfst.sheets.cells import cell_text

_MOST_TICKS = 4  # With more, the periods' names would overlap.


def write_monitoring_report(
    directory: PathLike, result: tuple[str, str, Figures], run: dict[str, Any]
) -> None:
    """Write the report. ``result`` holds the model's name, the data's name and the figures."""
    model, data, figures = result
    tables = [_unfamiliar_table(figures), _share_table(figures)]
    if figures["periods"]:
        tables.append(_period_table(figures))
    drift = [] if figures["drift"] is None else [_unfamiliar_chart(figures)]
    content = {
        "model": model,
        "data": data,
        "themes": figures["unfamiliar"]["themes"],
        "findings": [" ".join(findings.describe_drift(figures)), findings.describe_shares(figures)],
        "charts": drift + _share_charts(figures),
        "tables": [table for table in tables if table.rows],
    }
    write_folder(directory, "monitoring.html", content, results=figures, tables=tables, run=run)


def _unfamiliar_table(figures: Figures) -> Table:
    return Table(
        "unfamiliar",
        "Some of the least familiar texts",
        [Column("Row", "d"), *columns(None, "Id", "Text")],
        [[e["row"], cell_text(e["id"]), e["text"]] for e in figures["unfamiliar"]["examples"]],
    )


def _share_table(figures: Figures) -> Table:
    corrected = figures["corrected"]
    titles = ("Share", "Low", "High", "As predicted") if corrected else ("Share of predictions",)
    rows = [
        [label, own["share"], *((*own["interval"], own["predicted"]) if corrected else ())]
        for label, own in figures["shares"].items()
    ]
    return Table("shares", "Each label's share", [Column("Label"), *columns(".1%", *titles)], rows)


def _period_table(figures: Figures) -> Table:
    labels = list(figures["shares"])[:100]  # The JSON has the rarer ones.
    rows = [
        [
            *(each["period"], each["documents"], each["unfamiliar"]["share"]),
            {True: "yes", False: "no", None: ""}[each["drift"]],
            *(each["shares"].get(label, {"share": 0.0})["share"] for label in labels),
        ]
        for each in figures["periods"]
    ]
    first = [Column("From"), Column("Texts", COUNT), Column("Unfamiliar", ".1%"), Column("Drift")]
    return Table("periods", "By period", first + columns(".1%", *labels, group="Predicted"), rows)


def _unfamiliar_chart(figures: Figures) -> Chart:
    periods = figures["periods"] or [{**figures, "period": "All texts"}]

    def draw(axes: Axes) -> None:
        axes.axhline(figures["unfamiliar"]["usual"], linestyle="--", color=MUTED, linewidth=1)
        for place, each in enumerate(periods):
            colour, own = COLOURS[bool(each["drift"])], each["unfamiliar"]
            axes.plot([place] * 2, own["interval"], color=colour, alpha=0.35, linewidth=3)
            axes.plot(place, own["share"], "o", color=colour)
        _shares_by_period(axes, periods)

    return draw_chart(
        "Unfamiliar texts",
        "The dashed line is their share in training. Bars are 95% intervals.",
        draw,
        [("No sign of drift", COLOURS[0]), ("Drift", COLOURS[1])],
    )


def _share_charts(figures: Figures) -> list[Chart]:
    """The commonest labels' shares, and their course if there are periods."""
    shown = list(zip(figures["shares"], COLOURS, strict=False))
    dated = [each for each in figures["periods"] or () if each["period"] != "no date"]

    def draw_totals(axes: Axes) -> None:
        for place, (label, colour) in enumerate(shown):
            own = figures["shares"][label]
            axes.bar(place, own["share"], 0.6, color=colour)
            if own["interval"]:
                axes.plot([place] * 2, own["interval"], color=INK)
        axes.set_xticks([])
        axes.yaxis.set_major_formatter(_as_percent)

    def draw_course(axes: Axes) -> None:
        for label, colour in shown:
            shares = [each["shares"].get(label, {"share": 0})["share"] for each in dated]
            axes.plot(shares, "o-", color=colour, markersize=3)
        _shares_by_period(axes, dated)

    counts = "Counts of predictions, not corrected for the model's errors."
    caption = "Corrected shares, with 95% intervals." if figures["corrected"] else counts
    charts = [draw_chart("The commonest labels", caption, draw_totals, shown)]
    if len(dated) > 1:
        charts.append(draw_chart("The commonest labels by period", counts, draw_course, shown))
    return charts


def _shares_by_period(axes: Axes, periods: list[Figures]) -> None:
    places = range(0, len(periods), -(-len(periods) // _MOST_TICKS))
    axes.set_xticks(places, [periods[k]["period"] for k in places], fontsize=8)
    axes.set(xlim=(-0.5, len(periods) - 0.5), ylim=(0, None))
    axes.yaxis.set_major_formatter(_as_percent)


def _as_percent(share: float, position: int) -> str:
    return f"{100 * share:g}%"
