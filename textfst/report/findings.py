"""Sentences that the terminal and the reports both say, from what ``--json`` gives."""

from typing import Any

from textfst.report.terminal.printing import counted, listed

Figures = dict[str, Any]

COUNTS_ONLY = (
    "The shares are only counts of predictions, and the model's errors bias them. "
    "--labelled SAMPLE corrects them, and gives intervals."
)


def percent_range(interval: list[float]) -> str:
    """Return an interval of shares as ``12.0% to 15.5%``."""
    return f"{interval[0]:.1%} to {interval[1]:.1%}"


def describe_rule(rule: Figures) -> list[str]:
    """Say how many texts a rule answers and how many of those rightly, with 95% intervals."""
    own = rule.get("labels", rule)
    found = [_answered("The rule labels", own)]
    if "parents" in rule:
        found.append(_answered("It gives a parent to", rule["parents"]))
    return [*found, f"That leaves {1 - rule['coverage']:.1%} to a person."]


def _answered(start: str, shares: Figures) -> str:
    if shares["precision"] is None:
        return f"{start} no text."
    coverage, precision = (percent_range(own) for own in shares["intervals"].values())
    return (
        f"{start} {shares['coverage']:.1%} of the texts ({coverage}), and "
        f"{shares['precision']:.1%} of those are right ({precision})."
    )


def describe_estimate(estimate: Figures) -> str:
    """Say what training expected the model to score."""
    ends = estimate.get("intervals", {}).get("micro", {}).get("f1")
    interval = f" ({ends[0]:.3f} to {ends[1]:.3f})" if ends else ""
    return f"Training estimated a micro-F1 of {estimate['micro']['f1']:.3f}{interval}."


def describe_difference(difference: Figures) -> str:
    """Say whether a model beats the baseline, or why the two cannot be compared."""
    new, old, verdict = difference["model"], difference["baseline"], difference["verdict"]
    if verdict is None:
        lost, added = difference["labels"]["lost"], difference["labels"]["added"]
        only = [f"Only {m} has {listed(own)}." for m, own in ((old, lost), (new, added)) if own]
        return (
            f"No verdict on {new}, since the labels differ. {' '.join(only)} If some were renamed "
            "or merged, give --relabel FILE. If some are new or gone, give --shared-labels."
        )
    relation = {"better": "beats", "worse": "loses to"}.get(verdict, "cannot be told from")
    average = "micro" if difference["micro"]["verdict"] == verdict else "macro"
    gap, (low, high) = difference[average]["f1"], difference[average]["interval"]
    return (
        f"On {counted(difference['documents'], 'text')} of {difference['data']}, {new} {relation} "
        f"{old}: {average}-F1 differs by {gap:+.4f} (95% interval {low:+.4f} to {high:+.4f}). "
        f"It fixes {difference['fixed']['count']:,} and breaks {difference['broken']['count']:,}."
    )


def describe_drift(figures: Figures) -> list[str]:
    """Say whether the texts have drifted, and what that means for the model."""
    strange = figures["unfamiliar"]
    if figures["drift"] is None:
        return ["This model cannot be tested for drift."]
    finding = "Drift" if figures["drift"] else "No sign of drift"
    if drifted := [each["period"] for each in figures["periods"] or () if each["drift"]]:
        finding = f"Drift in {counted(len(drifted), 'period')}, first in {drifted[0]}. In all"
    found = [
        f"{finding}: {strange['share']:.1%} of "
        f"{counted(figures['documents'], 'text')} are unfamiliar "
        f"({percent_range(strange['interval'])}), against {strange['usual']:.0%} in training."
    ]
    if figures["drift"]:
        lapsed = " Its guarantee is for texts like its sample's, and may no longer hold."
        found.append(
            "The model may be less accurate than it was: only labels can tell."
            + lapsed * bool(figures["certified_coverage"])
        )
    if figures["certified_coverage"]:
        found.append(
            f"The rule answers {figures['coverage']:.1%} of them, against "
            f"{figures['certified_coverage']:.1%} when it was certified."
        )
    if figures["empty"]:
        found.append(f"Left out: {counted(figures['empty'], 'empty text')}.")
    return found


def describe_shares(figures: Figures) -> str:
    """Say whether the labels' shares are corrected for the model's errors."""
    if not figures["corrected"]:
        return COUNTS_ONLY
    return (
        f"The shares are corrected for the model's errors by {figures['labelled']:,} labelled "
        "texts, which must be a random part of the others. Intervals are of 95%."
    )
