"""Plots as inline SVG whose text stays text.

Users' labels never pass through matplotlib: they go in a legend that the page sets in HTML. The
browser then shapes Chinese or Hindi with its own fonts, and a ``$`` is only a ``$``.

The pages take ``Axes`` from this module, so that matplotlib is first imported here, with care.
"""

import io
import os
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

__all__ = ["COLOURS", "INK", "MUTED", "Axes", "Chart", "draw_chart"]


def _import_matplotlib() -> None:
    """Import matplotlib even if MPLBACKEND names a backend that is not installed.

    Jupyter sets that variable for every program that it starts. The plots need no backend, but
    the rest of the program may, so a valid one still takes effect.
    """
    if "matplotlib" in sys.modules or not os.environ.get("MPLBACKEND"):
        return
    backend = os.environ.pop("MPLBACKEND")
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend


_import_matplotlib()

from matplotlib import style  # noqa: E402
from matplotlib.axes import Axes  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402
from matplotlib.rcsetup import cycler  # noqa: E402

INK, MUTED = "#1c2430", "#8a94a3"
# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")

_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": MUTED,
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "figure.constrained_layout.use": True,
    "figure.figsize": (4.6, 3.4),
    "grid.color": "#e9ecf1",
    "legend.fontsize": 9,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "xtick.color": MUTED,
    "xtick.labelcolor": INK,
    "ytick.color": MUTED,
    "ytick.labelcolor": INK,
}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


@dataclass(frozen=True)
class Chart:
    """A drawn plot. ``legend`` pairs users' labels with their colours."""

    title: str
    caption: str
    svg: str
    legend: Sequence[tuple[str, str]] = ()


def draw_chart(
    title: str,
    caption: str,
    draw: Callable[[Axes], None],
    legend: Sequence[tuple[str, str]] = (),
) -> Chart:
    """Call ``draw`` on fresh axes, whatever the user's own matplotlib settings are."""
    buffer = io.StringIO()
    # The salt makes ids repeatable, and distinct between the charts of a page.
    with style.context(["default", _STYLE, {"svg.hashsalt": title}]):
        figure = Figure()
        draw(figure.add_subplot())
        figure.savefig(buffer, format="svg", metadata=_NO_METADATA)
    document = buffer.getvalue()
    # Groups are numbered anew in each figure, so their ids would repeat in a page.
    svg = re.sub(r'<g id="[^"]*"', "<g", document[document.index("<svg") :])
    return Chart(title, caption, svg, legend)
