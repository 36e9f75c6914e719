"""The reports of the paper's two experiments, with their plots."""

from collections.abc import Mapping, Sequence
from itertools import chain
from statistics import fmean
from typing import Any

from textfst.metrics.f1 import AVERAGES
from textfst.report import reproduction, simulation
from textfst.report.html.charts import COLOURS, INK, Axes, Chart, draw_chart
from textfst.report.html.folder import write_folder
from textfst.report.html.paper_figures import paper_figures
from textfst.runtime.files import PathLike


def write_reproduction_report(
    directory: PathLike, result: dict[str, Any], run: dict[str, Any]
) -> None:
    """Write ``index.html`` with its CSV and JSON. ``run`` holds the command, seed and settings."""
    paper_tables = reproduction.paper_tables(result)
    differences = reproduction.difference_table(result)
    topics = reproduction.topic_table(result)
    content = {
        "documents": result["documents"],
        "findings": reproduction.findings(result),
        "charts": _reproduction_charts(result),
        "paper_tables": paper_tables,
        "differences": differences,
        "topics": topics,
    }
    tables = [*paper_tables, differences, topics]
    write_folder(directory, "reproduction.html", content, results=result, tables=tables, run=run)


def write_simulation_report(
    directory: PathLike, result: dict[str, Any], run: dict[str, Any]
) -> None:
    """Write ``index.html`` with its CSV and JSON, and the paper's five figures as SVG files."""
    tables = {name: simulation.example_tables(result, name) for name in result["examples"]}
    summaries = {name: simulation.summary_table(result, name) for name in tables}
    examples = [
        {
            "title": title,
            "findings": simulation.example_findings(result, name),
            "chart": _simulation_chart(result, name),
            "summary": summaries[name],
            "tables": tables[name],
        }
        for name, title in simulation.EXAMPLE_TITLES.items()
    ]
    figures = paper_figures()
    write_folder(
        directory,
        "simulation.html",
        {"design": result["settings"], "examples": examples, "figures": figures},
        results=result,
        tables=[*chain.from_iterable(tables.values()), *summaries.values()],
        run=run,
        attachments={f"figure-{number}.svg": chart.svg for number, chart in enumerate(figures, 1)},
    )


def _reproduction_charts(result: dict[str, Any]) -> list[Chart]:
    """Our F1 beside the paper's, and the paired differences."""
    names = {
        f"{name} {average}": (model, average)
        for average in AVERAGES
        for model, name in reproduction.MODELS.items()
    }

    def draw_scores(axes: Axes) -> None:
        ours = {
            name: [split[average]["f1"] for split in result["models"][model]["splits"]]
            for name, (model, average) in names.items()
        }
        paper = [result["paper"][model][average]["f1"] for model, average in names.values()]
        _draw_strips(axes, {"One split": ours}, "F1 on the test part")
        axes.plot(paper, range(len(paper)), "D", color=COLOURS[1], label="Paper's mean")
        _add_legend(axes)

    def draw_differences(axes: Axes) -> None:
        gaps = {
            name: result["differences"][model][average]["splits"]
            for name, (model, average) in names.items()
            if model != "fst"
        }
        axes.axvline(0, color=INK, linewidth=0.8, linestyle="--")
        _draw_strips(axes, {"One split": gaps}, "FST's F1 minus the rival's")
        _add_legend(axes)

    return [
        draw_chart("F1, ours and the paper's", "Further right is better.", draw_scores),
        draw_chart("FST's lead", "Right of the dashed line, FST is ahead.", draw_differences),
    ]


def _simulation_chart(result: dict[str, Any], example: str) -> Chart:
    """Each model's errors on the training rows and on fresh rows."""
    datasets = result["examples"][example]["datasets"]
    errors = {
        title: {
            name: [dataset[model][rows]["error"] for dataset in datasets]
            for model, name in simulation.MODELS.items()
        }
        for rows, title in (("training", "Training rows"), ("fresh", "Fresh rows"))
    }

    def draw(axes: Axes) -> None:
        _draw_strips(axes, errors, "Share of rows misclassified")
        _add_legend(axes)

    caption = "One dot for each dataset. Further left is better."
    return draw_chart(f"Errors in example {example}", caption, draw)


def _draw_strips(
    axes: Axes, series: Mapping[str, Mapping[str, Sequence[float]]], axis_title: str
) -> None:
    """One row of dots for each name in each series, with a bar at the row's mean."""
    means = []
    for index, (title, strips) in enumerate(series.items()):
        shift = 0.3 * (index - (len(series) - 1) / 2)
        rows = [(values, row + shift) for row, values in enumerate(strips.values())]
        dots = [(value, height) for values, height in rows for value in values]
        means += [(fmean(values), height) for values, height in rows]
        axes.plot(*zip(*dots, strict=True), "o", alpha=0.5, markeredgewidth=0, label=title)
        axes.set_yticks(range(len(strips)), list(strips))
        axes.set_ylim(len(strips) - 0.5, -0.5)
    axes.plot(*zip(*means, strict=True), "|", color=INK, markersize=14, mew=2, label="Mean")
    axes.set_xlabel(axis_title)
    axes.locator_params(axis="x", nbins=5)


def _add_legend(axes: Axes) -> None:
    axes.figure.legend(loc="outside upper right", ncols=3, handletextpad=0.1, columnspacing=1)
