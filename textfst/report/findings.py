"""Sentences that the terminal and the reports both say, from what ``--json`` gives."""

import math
from typing import Any

from textfst.messages import counted
from textfst.report.terminal.printing import listed, printable

Figures = dict[str, Any]

COUNTS_ONLY = (
    "The shares are only counts of predictions, and the model's errors bias them. "
    "--labelled SAMPLE corrects them, and gives intervals."
)
_APART = {"no date": "the texts with no date", "stray dates": "the texts with stray dates"}
_MISSED_NAMED = 3  # More would bury the scores of a model with many rare labels.
_COPIES_MATTER = 0.01  # Copies are mentioned if they move the unfamiliar share this far.


def percent_range(interval: list[float]) -> str:
    """Return an interval of shares as ``12.0% to 15.5%``."""
    return f"{interval[0]:.1%} to {interval[1]:.1%}"


def show_cut_off(cut_off: float) -> str:
    """Return a probability with three decimals, or more if its distance from 0 or 1 needs them."""
    distance = min(cut_off, 1 - cut_off)
    return f"{cut_off:.{max(3, 1 - math.floor(math.log10(distance))) if distance else 0}f}"


def describe_cut_offs(rule: Figures) -> list[str]:
    """Say from what probability a rule gives a label or a parent."""
    label = f"'{printable(rule['find'])}'" if "find" in rule else "A label"
    others = "Any other label is given" if "find" in rule else "A text is labelled"
    starts = {
        "min_confidence": f"{others} from a confidence",
        "threshold": f"{label} is given from a probability",
        "parent_confidence": "A parent is given from a probability",
    }
    return [f"{s} of {show_cut_off(rule[k])}." for k, s in starts.items() if rule[k] is not None]


def describe_guarantee(rule: Figures) -> list[str]:
    """Say what ``certify`` proved of a rule, if anything."""
    if not rule["guarantee"]:
        return []
    if rule.get("find"):
        found = f"{100 * rule['guarantee']['recall']:g}% of '{printable(rule['find'])}'"
        return [f"The rule is certified to find at least {found}, in texts like its sample's."]
    least = f"{100 * rule['guarantee']['precision']:g}%"
    return [f"The rule is certified to be at least {least} right, on texts like its sample's."]


def describe_rule(rule: Figures) -> list[str]:
    """Say how many texts a rule answers and how many of those rightly, with 95% intervals."""
    if "found" in rule:
        left = [f"It leaves {1 - rule['coverage']:.1%} with no label."] * (rule["coverage"] < 1)
        return [describe_found(rule["find"], rule["found"]), *left]
    own = rule.get("labels", rule)
    found = [_answered("The rule labels", own)]
    if "parents" in rule:
        found.append(_answered("It gives a parent to", rule["parents"]))
    return [*found, f"That leaves {1 - rule['coverage']:.1%} to a person."]


def describe_in_comparison(result: Figures) -> list[str]:
    """Say which labels one of several models mostly misses, and what its rule gives."""
    rule = result["rule"]
    ruled = describe_rule(rule)[: 1 + ("parents" in rule)] if rule else []
    return describe_missed(result)[:-1] + ruled


def describe_found(label: str, found: Figures) -> str:
    """Say what share of the texts a rule flags as a label, with its recall and precision."""
    if not found["flagged"]:
        return f"The rule flags no text as '{printable(label)}'."
    flagged, recall, precision = (
        found[key] is not None and f"{found[key]:.1%} ({percent_range(found['intervals'][key])})"
        for key in ("flagged", "recall", "precision")
    )
    finds = f", and finds {recall} of those that are" if recall else ""
    return (
        f"The rule flags {flagged} of the texts as '{printable(label)}'{finds}. "
        f"Of the flagged texts, {precision} are right."
    )


def describe_baseline(figures: Figures, is_accuracy: bool) -> str:
    """Say what always giving the commonest label would score."""
    label, score = printable(figures["baseline_label"]), figures["baseline"]
    result = (
        f"be right {score:.1%} of the time" if is_accuracy else f"have a micro-F1 of {score:.3f}"
    )
    return f"Always answering '{label}' would {result}."


def describe_missed(figures: Figures) -> list[str]:
    """Name the labels that are mostly missed, if any are, and say how to find more of one."""
    if not (missed := figures.get("missed_labels")):
        return []
    said = [
        f"Most texts of '{printable(each['label'], 60)}' are missed: {each['found']:,} of "
        f"{each['support']:,} found ({each['found'] / each['support']:.0%})."
        for each in missed[:_MISSED_NAMED]
    ]
    if more := len(missed[_MISSED_NAMED:]):
        said.append(f"So are most texts of {counted(more, 'more label')}, which the JSON lists.")
    return [*said, "To find more of a label, use certify --find LABEL --recall 0.95."]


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


def describe_alarms(figures: Figures) -> list[str]:
    """Say whether most texts get one label, are empty or are the same, and where."""
    found = []
    for alarm in (alarm for alarm in figures["alarms"] if alarm != "unfamiliar"):
        periods = [each for each in figures["periods"] or () if alarm in each["alarms"]]
        own = periods[0] if periods else figures
        if alarm == "empty":
            share = own["empty"] / (own["empty"] + own["documents"])
            fact = f"{share:.1%} of the texts are empty. Check the export, and its column of text"
        elif alarm == "one text":
            fact = "most of the texts are the same. Check the export for a placeholder such as N/A"
        else:
            # Corrected shares keep the count of predictions under another key.
            shares = {k: v.get("predicted", v["share"]) for k, v in own["shares"].items()}
            label = max(shares, key=shares.__getitem__)
            fact = (
                f"{shares[label]:.1%} of the texts get one label, {printable(label)}, far more "
                "than in training. Check whether the traffic was filtered"
            )
        found.append(f"Alarm{_where(periods, figures['period'])}: {fact}.")
    return found


def describe_drift(figures: Figures) -> list[str]:
    """Say whether the texts have drifted, and what that means for the model."""
    strange = figures["unfamiliar"]
    if figures["drift"] is None:
        return ["This model cannot be tested for drift."]
    finding = "Drift" if figures["drift"] else "No sign of drift"
    if drifted := [each for each in figures["periods"] or () if each["drift"]]:
        finding = f"Drift{_where(drifted, figures['period'])}. In all"
    found = [
        f"{finding}: {strange['share']:.1%} of "
        f"{counted(figures['documents'], 'text')} are unfamiliar "
        f"({percent_range(strange['interval'])}), against {strange['usual']:.0%} in training."
    ]
    if abs((different := strange["share_of_different"]) - strange["share"]) >= _COPIES_MATTER:
        found.append(
            f"Some texts repeat, which the test allows for. Of the different texts, "
            f"{different:.1%} are unfamiliar."
        )
    if figures["drift"]:
        lapsed = " Its guarantee is for texts like its sample's, and may no longer hold."
        found.append(
            "The model may be less accurate than it was: only labels can tell."
            + lapsed * bool(figures["certified_coverage"] or figures["certified_flagged"])
        )
    if figures["certified_flagged"]:
        found.append(
            f"The rule flags {figures['flagged']:.1%} of them as '{printable(figures['find'])}', "
            f"against {figures['certified_flagged']:.1%} when its recall was certified."
        )
    if figures["certified_coverage"]:
        found.append(
            f"The rule answers {figures['coverage']:.1%} of them, against "
            f"{figures['certified_coverage']:.1%} when it was certified."
        )
    if figures["empty"]:
        found.append(f"Left out: {counted(figures['empty'], 'empty text')}.")
    return found


def _where(periods: list[Figures], unit: str) -> str:
    """Name the periods in which an alarm sounds, as the end of a clause."""
    dated = [each["name"] for each in periods if each["period"] not in _APART]
    places = [f"among {_APART[each['period']]}" for each in periods if each["period"] in _APART]
    if dated:
        first = {"day": "on ", "week": "in the "}.get(unit, "in ") + dated[0]
        places.insert(0, f"in {counted(len(dated), unit)}, first {first}" if dated[1:] else first)
    return f" {', and '.join(places)}" if places else ""


def describe_strays(figures: Figures) -> list[str]:
    """Name the dates that lie far from the others, if any do."""
    if not (strays := figures["stray_dates"]):
        return []
    return [
        f"Stray dates, far from the others, are grouped apart: {listed(list(strays), 5)} "
        f"({counted(sum(strays.values()), 'text')})."
    ]


def describe_themes(figures: Figures, shown: int) -> str:
    """Say how the themes of the unfamiliar texts are ordered, and whether ``shown`` is all."""
    themes, since = figures["unfamiliar"]["themes"], figures["unfamiliar"]["grown_since"]
    if any(theme["grew"] for theme in themes):
        order = (
            f"Themes that have grown since {'the ' * since.startswith('week')}{since} come first."
        )
    elif since:
        order = "No theme has clearly grown, and the largest come first."
    else:
        order = "The largest themes come first. Given dates, those that grew would."
    return order + f" These are {shown} of {len(themes)}: the JSON has all." * (len(themes) > shown)


def describe_shares(figures: Figures) -> str:
    """Say whether the labels' shares are corrected for the model's errors."""
    if not figures["corrected"]:
        return COUNTS_ONLY
    return (
        f"The shares are corrected for the model's errors by {figures['labelled']:,} labelled "
        "texts, which must be a random part of the others. Intervals are of 95%."
    )
