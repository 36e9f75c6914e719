"""The report of ``monitor``: its page, tables and plots."""

from typing import Any

from textfst.deployment.periods import STRAY, UNDATED
from textfst.report import findings
from textfst.report.findings import Figures
from textfst.report.html.charts import COLOURS, INK, MUTED, Axes, Chart, draw_chart
from textfst.report.html.folder import write_folder
from textfst.report.table import COUNT, Column, Table, columns
from textfst.runtime.files import PathLike
from textfst.sheets.cells import cell_text

_THEMES_SHOWN, _LABELS_BY_PERIOD = 12, 100  # The JSON has the rest of each.
_MOST_TICKS = 4  # With more, the periods' names would overlap.


def write_monitoring_report(
    directory: PathLike, result: tuple[str, str, Figures], run: dict[str, Any]
) -> None:
    """Write the report. ``result`` holds the model's name, the data's name and the figures."""
    model, data, figures = result
    tables = [_unfamiliar_table(figures), _share_table(figures)]
    shown = [table for table in tables if table.rows]
    if figures["periods"]:
        in_page, in_file = _period_tables(figures)
        shown.insert(0, in_page)
        tables.append(in_file)
    drift = [] if figures["drift"] is None else [_unfamiliar_chart(figures)]
    content = {
        "model": model,
        "data": data,
        "themes": figures["unfamiliar"]["themes"],
        "themes_note": findings.describe_themes(figures, _THEMES_SHOWN),
        "themes_shown": _THEMES_SHOWN,
        "findings": [
            *findings.describe_alarms(figures),
            " ".join(findings.describe_drift(figures)),
            *findings.describe_strays(figures),
            findings.describe_shares(figures),
        ],
        "charts": drift + _share_charts(figures),
        "tables": shown,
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


def _period_tables(figures: Figures) -> tuple[Table, Table]:
    """The periods as the page shows them, by name, and as the CSV file has them, by first day."""
    labels = list(figures["shares"])[:_LABELS_BY_PERIOD]
    in_page, in_file = [], []
    for each in figures["periods"]:
        counts, alarms = [each["documents"], each["unfamiliar"]["share"]], ", ".join(each["alarms"])
        shares = [each["shares"].get(label, {"share": 0.0})["share"] for label in labels]
        drift = {True: "yes", False: "no", None: ""}[each["drift"]]
        in_page.append([each["name"], *counts, alarms, *shares])
        in_file.append([each["period"], *counts, drift, *shares, each["name"], alarms])
    name, alarm = columns(None, "Period", "Alarm")
    counted = [Column("Texts", COUNT), Column("Unfamiliar", ".1%")]
    predicted = columns(".1%", *labels, group="Predicted")
    cut = f"These are the {len(labels)} commonest labels of {len(figures['shares']):,}."
    note = cut if len(labels) < len(figures["shares"]) else ""
    headings = [Column("From"), *counted, Column("Drift"), *predicted, name, alarm]
    return (
        Table("periods", "By period", [name, *counted, alarm, *predicted], in_page, note),
        Table("periods", "By period", headings, in_file),
    )


def _unfamiliar_chart(figures: Figures) -> Chart:
    periods = _dated(figures) or [{**figures, "period": "All texts"}]

    def draw(axes: Axes) -> None:
        axes.axhline(figures["unfamiliar"]["usual"], linestyle="--", color=MUTED, linewidth=1)
        for place, each in enumerate(periods):
            colour, own = COLOURS[bool(each["drift"])], each["unfamiliar"]
            axes.plot([place] * 2, own["interval"], color=colour, alpha=0.35, linewidth=3)
            axes.plot(place, own["share"], "o", color=colour)
        _shares_by_period(axes, periods, figures["period"])

    return draw_chart(
        "Unfamiliar texts",
        "The dashed line is their share in training. Bars are 95% intervals.",
        draw,
        [("No sign of drift", COLOURS[0]), ("Drift", COLOURS[1])],
    )


def _share_charts(figures: Figures) -> list[Chart]:
    """The commonest labels' shares, and their course if there are periods."""
    shown = list(zip(figures["shares"], COLOURS, strict=False))
    dated = _dated(figures)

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
        _shares_by_period(axes, dated, figures["period"])

    counts = "Counts of predictions, not corrected for the model's errors."
    caption = "Corrected shares, with 95% intervals." if figures["corrected"] else counts
    title = (
        f"The {len(shown)} commonest labels" if len(shown) < len(figures["shares"]) else "Labels"
    )
    charts = [draw_chart(title, caption, draw_totals, shown)]
    if len(dated) > 1:
        charts.append(draw_chart(f"{title} by {figures['period']}", counts, draw_course, shown))
    return charts


def _dated(figures: Figures) -> list[Figures]:
    """The periods that have a place on an axis of time."""
    return [each for each in figures["periods"] or () if each["period"] not in (STRAY, UNDATED)]


def _shares_by_period(axes: Axes, periods: list[Figures], unit: str | None) -> None:
    # Ticks are counted back from the last period, since the latest matters most.
    places = range(len(periods) - 1, -1, len(periods) // -_MOST_TICKS)
    axes.set_xticks(places, [periods[k]["period"] for k in places], fontsize=8)
    axes.set(xlim=(-0.5, len(periods) - 0.5), ylim=(0, None))
    axes.set_xlabel("Week, by its Monday" if unit == "week" else "", fontsize=9)
    axes.yaxis.set_major_formatter(_as_percent)


def _as_percent(share: float, position: int) -> str:
    return f"{100 * share:g}%"
