"""What ``certify`` and ``monitor`` print. Each function takes what ``--json`` would give."""

from textfst.messages import counted
from textfst.report import findings
from textfst.report.findings import Figures, percent_range
from textfst.report.terminal.printing import print_heading, print_line, print_table, printable
from textfst.sheets.cells import cell_text

_WEAK_SHOWN, _SHARES_SHOWN, _THEMES_SHOWN, _EXAMPLE_LENGTH = 10, 30, 8, 110


def print_certification(figures: Figures) -> None:
    """Print the guarantee, the rule, and the labels that the rule serves badly."""
    rule = figures["rule"]
    if missed := findings.describe_missed(figures):
        print_line("\n".join([*missed, ""]))
    proved = "the answers are right"
    if "find" in rule:
        proved = f"the texts of '{printable(rule['find'])}' are found"
    print_heading(
        f"Certified: with 95% confidence, at least {100 * figures['asked']:g}% of {proved}."
    )
    for sentence in findings.describe_cut_offs(rule):
        print_line(sentence)
    if rule["threshold"] is not None and "find" not in rule:
        print_line("A text counts as right if all the labels given are. It may lack others.")
    print_line()
    strays = f", {figures['no_known_label']:,} of no known label" * bool(figures["no_known_label"])
    print_line(f"On the sample of {counted(figures['documents'], 'text')}{strays}:")
    if "find" in rule:
        print_line(findings.describe_found(figures["find"], figures))
    else:
        for sentence in findings.describe_rule(figures):
            print_line(sentence)
        print_line(findings.describe_baseline(figures, is_accuracy=rule["threshold"] is None))
    if weak := figures.get("weak_labels"):
        print_line()
        print_table(
            ["Still weak", "Given", "Right", "95% interval", "In the sample", "Found"],
            (
                [
                    *(each["label"], each["given"], _percent(each["precision"])),
                    percent_range(each["interval"]) if each["given"] else "",
                    *(each["support"], _percent(each["recall"])),
                ]
                for each in weak[:_WEAK_SHOWN]
            ),
        )
        if more := weak[_WEAK_SHOWN:]:
            print_line(f"And {len(more):,} more, which --json lists.")
    print_line()
    print_line(figures["assumption"])
    print_line(f"Saved {printable(figures['model'])}. predict, evaluate and serve obey its rule.")


def describe_shortfall(figures: Figures) -> str:
    """Say what a sample that fell short can prove, and how many more texts might do."""
    if "find" in figures:
        return _describe_recall_shortfall(figures)
    asked, provable, more = figures["asked"], figures["provable"], figures["more_texts"]
    lines = [f"{counted(figures['documents'], 'text')} cannot prove {asked:g}. Nothing was saved."]
    if provable:
        lines.append(
            f"They can prove --precision {provable['precision']:g}, "
            f"with {provable['coverage']:.0%} of the texts labelled."
        )
    elif asked > 0.5:
        lines.append("They cannot prove even 0.5.")
    if more:
        lines.append(f"About {more:,} more texts like them might prove {asked:g}.")
    else:
        lines.append("More would not help: even the most confident answers are too often wrong.")
    if strays := figures["no_known_label"]:
        lines.append(
            f"Any label counts as wrong for the {counted(strays, 'text')} with none of the model's "
            "labels. Remove those that are only not labelled yet."
        )
    return "\n".join([*lines, *findings.describe_missed(figures)])


def _describe_recall_shortfall(figures: Figures) -> str:
    asked, label, count = figures["asked"], printable(figures["find"]), figures["different"]
    if count >= figures["needed"]:
        return (
            f"No threshold proves a recall of {asked:g}. Only a text's best few labels get a "
            f"probability, and '{label}' is too often not among them. Nothing was saved."
        )
    copies = f", not counting {figures['support'] - count:,} that repeat"
    said = (
        f"A recall of {asked:g} takes at least {counted(figures['needed'], 'text')} of '{label}', "
        f"and the sample has {count:,}{copies * (figures['support'] > count)}. Nothing was saved."
    )
    if not count:
        return said
    return (
        f"{said}\nThese can prove --recall {figures['provable']['recall']:g}. For {asked:g}, "
        f"label about {counted(figures['more_texts'], 'more random text')}."
    )


def print_monitoring(figures: Figures) -> None:
    """Print the labels' shares, the periods, the unfamiliar texts and, last, the verdict."""
    shares = list(figures["shares"].items())
    header = ["Label", "Share", *(["95% interval", "As predicted"] * figures["corrected"])]
    print_table(
        header,
        (
            [label, f"{own['share']:.1%}"]
            + ([percent_range(own["interval"]), f"{own['predicted']:.1%}"] if header[2:] else [])
            for label, own in shares[:_SHARES_SHOWN]
        ),
    )
    if rarer := shares[_SHARES_SHOWN:]:
        print_line(f"And {counted(len(rarer), 'rarer label')}, which --json and --report list.")
    print_line(findings.describe_shares(figures))
    if periods := figures["periods"]:
        print_line()
        print_table(
            ["Period", "Texts", "Unfamiliar", "Alarm", "Most predicted"],
            (
                [
                    *(each["name"], each["documents"], f"{each['unfamiliar']['share']:.1%}"),
                    ", ".join(each["alarms"]),
                    _most_predicted(each["shares"]),
                ]
                for each in periods
            ),
            align="<>><<",
        )
    for sentence in findings.describe_strays(figures):
        print_line(sentence)
    if grouped := figures["unfamiliar"]["themes"]:
        print_line()
        total = sum(each["size"] for each in grouped)
        print_table(
            ["Themes of the unfamiliar texts", "Of them", "Most typical"],
            (
                [
                    each["name"] + " (grew)" * bool(each["grew"]),
                    f"{each['size'] / total:.0%}",
                    printable(each["examples"][0], 80),
                ]
                for each in grouped[:_THEMES_SHOWN]
            ),
            align="<><",
        )
        print_line(findings.describe_themes(figures, _THEMES_SHOWN))
    if examples := figures["unfamiliar"]["examples"]:
        print_line()
        print_table(
            ["Row", "Id", "Some of the least familiar texts"],
            (
                [str(e["row"]), cell_text(e["id"]), printable(e["text"], _EXAMPLE_LENGTH)]
                for e in examples
            ),
            align="><<",
        )
    print_line()
    for sentence in findings.describe_drift(figures) + findings.describe_alarms(figures):
        print_line(sentence)


def _most_predicted(shares: Figures) -> str:
    commonest = [*shares.items()][:3]
    return ", ".join(f"{label} {own['share']:.0%}" for label, own in commonest if own["share"])


def _percent(share: float | None) -> str:
    return "" if share is None else f"{share:.1%}"
