"""Plots of what ``monitor`` found."""

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from textfst.report.findings import Figures
from textfst.report.html.charts.svg import COLOURS, INK, MUTED, Chart, draw_chart

_MOST_TICKS = 4


def unfamiliar_chart(figures: Figures) -> Chart:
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


def share_charts(figures: Figures) -> list[Chart]:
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
        axes.yaxis.set_major_formatter(PercentFormatter(1))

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
    axes.yaxis.set_major_formatter(PercentFormatter(1))
