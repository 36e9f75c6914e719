"""The paper's figures 1 to 5, which picture the link and the prior."""

import numpy as np
from scipy import special

from textfst.glm.link import SkewT
from textfst.report.html.charts import INK, MUTED, Axes, Chart, draw_chart

_NODES = {
    "γ": (0.6, 5.0),
    "τ": (3.0, 5.0),
    "β": (5.4, 5.0),
    "ν": (0.6, 2.6),
    "λ": (3.0, 2.6),
    "z": (5.4, 2.6),
    "y": (7.6, 2.6),
    "x": (5.4, 0.8),
    "δ": (7.6, 5.0),
}
_EDGES = ("γτ", "τβ", "βz", "νλ", "λz", "δz", "xz", "zy")
_OBSERVED, _FIXED = "xy", "γνδ"
_PLATES = (("each feature", 2.0, 4.2, 4.4, 1.9), ("each row", 2.0, 0.0, 6.5, 3.5))
_NODE_RADIUS = 0.48


def paper_figures() -> list[Chart]:
    """Draw the five figures, in the paper's order."""
    return [
        draw_chart(
            "Figure 1. Student-t, normal and logistic links",
            "A link turns a score into a probability. The fewer its degrees of freedom (df), the "
            "more slowly a Student-t link approaches 0 and 1.",
            _draw_links,
        ),
        draw_chart(
            "Figure 2. Logistic against Student-t quantiles",
            "From probability 0.001 to 0.999 the quantiles lie near a straight line: up to its "
            "scale, the link with 8 degrees of freedom is nearly the logit.",
            _draw_quantiles,
        ),
        draw_chart(
            "Figure 3. The hyperprior",
            "A weight's variance τ is exponential at rate γ/2. A larger γ favours small "
            "variances, and so sets more weights to zero.",
            _draw_hyperprior,
        ),
        draw_chart(
            "Figure 4. The graphical model",
            "The weights β and the features x give a hidden score z, whose sign is the label y. "
            "Its noise has precision λ, degrees of freedom ν and skew δ. Shaded circles are "
            "observed, open ones are inferred, and bare letters are settings.",
            _draw_graphical_model,
        ),
        draw_chart(
            "Figure 5. Skew-t densities with 8 degrees of freedom",
            "A skew δ above 1 stretches the right side, and one below 1 the left.",
            _draw_densities,
        ),
    ]


def _draw_links(axes: Axes) -> None:
    scores = np.linspace(-6, 6, 241)
    for df in (1, 2, 8):
        axes.plot(scores, SkewT(df, 1.0).cdf(scores), label=f"Student-t, df {df}")
    axes.plot(scores, special.ndtr(scores), "--", color=INK, label="Normal")
    axes.plot(scores, special.expit(scores), ":", color=INK, label="Logistic")
    axes.set(xlabel="Score", ylabel="Probability")
    axes.legend(loc="upper left")


def _draw_quantiles(axes: Axes) -> None:
    logistic = np.linspace(special.logit(0.001), special.logit(0.999), 41)
    student = SkewT(8, 1.0).quantile(special.expit(logistic))
    slope = student @ logistic / (student @ student)
    axes.plot(student, slope * student, color=MUTED, label=f"Line of slope {slope:.2f}")
    axes.plot(student, logistic, ".", label="Quantiles")
    axes.set(xlabel="Student-t quantile, df 8", ylabel="Logistic quantile")
    axes.legend()


def _draw_hyperprior(axes: Axes) -> None:
    variances = np.linspace(0, 6, 241)
    for gamma in (0.1, 0.5, 1, 2, 4):
        axes.plot(variances, gamma / 2 * np.exp(-gamma / 2 * variances), label=f"γ = {gamma}")
    axes.set(xlabel="Variance τ", ylabel="Density")
    axes.legend()


def _draw_graphical_model(axes: Axes) -> None:
    from matplotlib.patches import Circle, FancyArrowPatch, FancyBboxPatch

    axes.set(xlim=(0, 8.8), ylim=(-0.2, 6.3), aspect="equal")
    axes.set_axis_off()
    for name, x, y, width, height in _PLATES:
        axes.add_patch(FancyBboxPatch((x, y), width, height, "round,pad=0.05", fc="none", ec=MUTED))
        axes.text(x + 0.15, y + height - 0.4 if y else y + 0.15, name, fontsize=9)
    for name, centre in _NODES.items():
        if name not in _FIXED:
            fill = "#cfe3f2" if name in _OBSERVED else "white"
            axes.add_patch(Circle(centre, _NODE_RADIUS, fc=fill, ec=INK))
        axes.text(*centre, name, ha="center", va="center", fontsize=14)
    for edge in _EDGES:
        start, end = (np.array(_NODES[name]) for name in edge)
        gap = _NODE_RADIUS * (end - start) / np.linalg.norm(end - start)
        ends = tuple(start + gap), tuple(end - gap)
        axes.add_patch(FancyArrowPatch(*ends, arrowstyle="-|>", mutation_scale=12, color=INK))


def _draw_densities(axes: Axes) -> None:
    values = np.linspace(-8, 8, 321)
    for skew in (0.3, 0.5, 1, 2, 3):
        axes.plot(values, SkewT(8, skew).pdf(values), label=f"δ = {skew}")
    axes.set(xlabel="Value", ylabel="Density")
    axes.legend()
