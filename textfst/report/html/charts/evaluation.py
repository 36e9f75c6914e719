"""Plots of one evaluation, and of several side by side."""

from collections.abc import Sequence
from itertools import cycle

from matplotlib.axes import Axes
from scipy import stats

from textfst.evaluation.comparison import Result
from textfst.evaluation.diagnostics import Diagnostics
from textfst.evaluation.scores import Evaluation
from textfst.metrics.f1 import AVERAGES
from textfst.report.html.charts.svg import COLOURS, INK, MUTED, Chart, draw_chart

_UNIT_RANGE = (-0.02, 1.02)


def precision_recall_chart(evaluation: Evaluation, diagnostics: Diagnostics) -> Chart:
    """The pooled curve and the commonest labels' own, with a dot where the model stands."""
    scores = evaluation.scores
    lines = [
        (name, colour, curve, scores["labels"][name])
        for (name, curve), colour in zip(diagnostics.curves.items(), COLOURS, strict=False)
    ]
    lines.append(("All labels pooled", INK, diagnostics.pooled_curve, scores["micro"]))

    def draw(axes: Axes) -> None:
        for _, colour, curve, point in lines:
            width = 2.2 if colour == INK else 1.1
            axes.plot(curve.recall, curve.precision, color=colour, linewidth=width)
            axes.plot(point["recall"], point["precision"], "o", color=colour, mec="white", zorder=3)
        axes.set(xlabel="Recall", ylabel="Precision", xlim=_UNIT_RANGE, ylim=_UNIT_RANGE)

    return draw_chart(
        "Precision against recall",
        "A lower threshold finds more and errs more; the top right corner is perfect. Dots mark "
        "the decisions scored above. Colours are the commonest labels.",
        draw,
        [(name, colour) for name, colour, _, _ in lines],
    )


def calibration_chart(evaluation: Evaluation, diagnostics: Diagnostics) -> Chart:
    """How often predictions of each probability are right."""

    def draw(axes: Axes) -> None:
        axes.plot([0, 1], [0, 1], "--", color=MUTED, linewidth=1)
        for predictions, probability, right in diagnostics.calibration:
            low, high = stats.binomtest(right, predictions).proportion_ci(method="wilson")
            axes.plot([probability] * 2, [low, high], color=COLOURS[0], alpha=0.35, linewidth=3)
            axes.plot(probability, right / predictions, "o", color=COLOURS[0])
        axes.set(xlabel="Probability given", ylabel="Share right")
        axes.set(xlim=_UNIT_RANGE, ylim=_UNIT_RANGE)

    caption = "On the diagonal, a label given 80% is right 80% of the time. Bars are 95% intervals."
    if evaluation.task.exclusive:
        caption += f" The top label's mean gap (ECE) is {diagnostics.calibration_error:.3f}."
    return draw_chart("Calibration", caption, draw)


def comparison_chart(data: str, results: Sequence[Result]) -> Chart:
    """Each model's micro and macro F1 on one data file, with intervals."""
    coloured = list(zip(results, cycle(COLOURS)))

    def draw(axes: Axes) -> None:
        for place, (result, colour) in enumerate(coloured):
            for row, average in enumerate(AVERAGES):
                height = row + 0.7 * ((place + 0.5) / len(results) - 0.5)
                axes.plot(result.evaluation.intervals[average]["f1"], [height] * 2, color=colour)
                axes.plot(result.evaluation.scores[average]["f1"], height, "o", color=colour)
        axes.set_yticks(range(len(AVERAGES)), [average.title() for average in AVERAGES])
        axes.set(xlabel="F1", ylim=(len(AVERAGES) - 0.5, -0.5))
        axes.locator_params(axis="x", nbins=5)

    return draw_chart(
        f"F1 on {data}",
        "Further right is better. Lines are 95% intervals.",
        draw,
        [(result.model, colour) for result, colour in coloured],
    )
