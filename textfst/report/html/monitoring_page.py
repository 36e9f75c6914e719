"""The report of ``monitor``."""

from typing import Any

from textfst.report import findings
from textfst.report.findings import Figures
from textfst.report.html.charts.monitoring import share_charts, unfamiliar_chart
from textfst.report.html.folder import write_folder
from textfst.report.tables.table import COUNT, Column, Table, columns
from textfst.runtime.files import PathLike
from textfst.sheets.cells import cell_text


def write_monitoring_report(
    directory: PathLike, result: tuple[str, str, Figures], run: dict[str, Any]
) -> None:
    """``result`` has the names of the model and of the data, and what was found."""
    model, data, figures = result
    tables = [_unfamiliar_table(figures), _share_table(figures)]
    if figures["periods"]:
        tables.append(_period_table(figures))
    drift = [] if figures["drift"] is None else [unfamiliar_chart(figures)]
    content = {
        "model": model,
        "data": data,
        "themes": figures["unfamiliar"]["themes"],
        "findings": [" ".join(findings.describe_drift(figures)), findings.describe_shares(figures)],
        "charts": drift + share_charts(figures),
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
