"""Explanations in the terminal. Each function prints what ``--json`` would give."""

from typing import Any

from textfst.report.terminal.printing import (
    counted,
    print_heading,
    print_line,
    print_table,
    printable,
)

_LONGEST_WORD = 60  # Characters. A longer one, such as a URL, would stretch the table.


def print_top_words(figures: dict[str, Any]) -> None:
    """Each label's strongest words, strongest first."""
    print_table(
        ["Label", "Strongest words"],
        (
            [label, ", ".join(printable(w["feature"], _LONGEST_WORD) for w in words) or "(none)"]
            for label, words in figures["labels"].items()
        ),
        align="<<",
    )


def print_explanations(figures: dict[str, Any], top: int) -> None:
    """For each label explained, the sum that gives its score."""
    for place, explanation in enumerate(figures["explanations"]):
        if place:
            print_line()
        label, words = explanation["label"], explanation["words"]
        verdict = "predicted" if label in figures["labels"] else "not predicted"
        print_heading(f"{label}: {verdict}, with probability {explanation['probability']:.3f}")
        rows = [(printable(word["word"], _LONGEST_WORD), word["value"]) for word in words[:top]]
        if rest := words[top:]:
            rows.append((f"({counted(len(rest), 'other')})", sum(word["value"] for word in rest)))
        rows += [("(intercept)", explanation["intercept"]), ("(score)", explanation["score"])]
        print_table(["Word", "Adds"], ((name, f"{value:+.3f}") for name, value in rows))
        if not words:
            print_line("No word of this text has a weight for the label.")
    if reason := figures.get("reason"):
        parent = f" It falls back to {printable(figures['parent'])}." if "parent" in figures else ""
        print_line(f"\nThe text gets no label: {reason}.{parent}")
