"""What the labelling page is told, in JSON's types."""

import heapq
from itertools import islice
from typing import Any

from textfst.classifier import TextClassifier
from textfst.labelling.estimates import FEWEST_DRAWN
from textfst.labelling.label_list import KEYED_LABELS
from textfst.labelling.learner import Learner
from textfst.labelling.leases import Lease, count_open
from textfst.labelling.pool import is_multilabel
from textfst.labelling.project import DRAW_EVERY, Project, find_texts
from textfst.labelling.state import LogState
from textfst.labelling.store import Change
from textfst.report.terminal.printing import counted, printable
from textfst.server.suggestions import highlight_each, shown_part, suggest
from textfst.sheets.cells import cell_text

Json = dict[str, Any]

_LABELS_COUNTED = 6  # As many labels' counts as fit beside the text.
_RECENT = 3  # As many recent answers as fit under it.
_NAMES = 2000  # The most labels that a text box offers as completions.
_LABELS_LISTED, _CHANGES_LISTED = 300, 500
_EXCERPT = 400  # Characters of a text or a cell in a list.


class Views:
    """Builds each part of the page from the project's state and the learner's latest results."""

    def __init__(self, project: Project, learner: Learner, pool_name: str) -> None:
        self._project, self._learner, self._pool_name = project, learner, printable(pool_name)

    def text(self, lease: Lease | None, columns: list[str]) -> Json | None:
        """A text to answer, with its choices of label."""
        if lease is None:
            return None
        text = self._project.text_of(lease.key)
        with self._project.reading() as state:
            described, labels = self._row(lease.key, state, columns), state.labels
            keyed, in_use = list(labels.keyed), set(labels.counts)
        model = self._judge_of(lease.key)
        # While every label has a number key, the keys stay the same from one text to the next.
        keys_stay = in_use <= set(keyed)
        suggested = suggest(model, text, KEYED_LABELS if keys_stay else 5) if model else []
        by_label = {each["label"]: each for each in suggested if each["label"] in in_use}
        offered = keyed if keys_stay else dict.fromkeys([*by_label, *(described["labels"] or ())])
        keys = dict(zip(offered, range(1, KEYED_LABELS + 1), strict=False))
        has_numbers = any(label.isdecimal() for label in in_use)
        # Where labels are numbers, as ratings are, a digit means itself and never another label.
        if has_numbers:
            keys = {label: int(label) for label in in_use & set("0123456789")}
        return described | {
            "text": shown_part(text),
            "characters": len(text),
            "drawn": lease.drawn,
            "picked": lease.key in self._project.queue,
            "zero_means_none": bool(in_use) and not has_numbers,
            "choices": [
                {"label": label, "key": keys.get(label), **by_label.get(label, {})}
                for label in offered
                if label is not None
            ],
        }

    def highlights(self, key: str, labels: list[str]) -> Json:
        """The spans of a text that speak for or against each of these labels."""
        model, text = self._judge_of(key), self._project.text_of(key)
        return {"highlights": highlight_each(model, text, labels) if model else []}

    def search(self, query: str) -> Json:
        """The labels that match a query, with their counts.

        What was typed comes first, with a count of None if it is not a label yet.
        """
        with self._project.reading() as state:
            labels = state.labels
            typed = [labels.spelling(query)] if query.strip() else []
            found = dict.fromkeys([*typed, *labels.search(query, KEYED_LABELS - 1)])
            return {"found": [(label, labels.counts.get(label)) for label in found]}

    def text_list(
        self, query: str, show: str, label: str, theme: str | None, count: int, columns: list[str]
    ) -> Json:
        """The first ``count`` rows that ``find_texts`` gives, within a theme if one is named."""
        among = None
        if theme is not None:
            among = next((keys for each, keys in self._learner.themes if each.name == theme), [])
        keys = find_texts(self._project, query, show, label, among)
        with self._project.reading() as state:
            rows = [self._row(key, state, columns) for key in keys[:count]]
            return {"total": len(keys), "rows": rows, "names": state.labels.search("", _NAMES)}

    def labels(self, query: str) -> Json:
        """The table of labels, and the changes that can be undone."""
        shares = self._learner.shares
        with self._project.reading() as state:
            labels, changes = state.labels, reversed(state.changes.values())
            rows = [
                {
                    "label": label,
                    "count": labels.counts[label],
                    "description": labels.descriptions.get(label, ""),
                    "share": shares.get(label),
                }
                for label in labels.search(query, _LABELS_LISTED)
            ]
            return {
                "labels": rows,
                "names": labels.search("", _NAMES),
                "changes": list(map(self.change, islice(changes, _CHANGES_LISTED))),
            }

    def change(self, change: Change) -> Json:
        """A change's id, and a sentence that describes it."""
        _, _, kind, label, value = change
        if kind == "bulk":
            texts = counted(int(value), "text")
            said = f"Labelled {texts} “{label}”." if label else f"Cleared the answers of {texts}."
        else:
            said = {
                "rename": f"Renamed “{label}” to “{value}”.",
                "merge": f"Merged “{label}” into “{value}”.",
                "delete": f"Deleted “{label}”.",
                "describe": f"Described “{label}”." if value else f"Listed “{label}”.",
            }[kind]
        return {"id": change.id, "said": said}

    def themes(self) -> Json:
        """The latest themes, each with how many of its texts are still unlabelled."""
        found = self._learner.themes
        return {
            "themes": [
                {
                    "name": theme.name,
                    "words": theme.words,
                    "size": len(keys),
                    "left": len(find_texts(self._project, "", "unlabelled", among=keys)),
                    "examples": [_excerpt(text) for text in theme.examples[:3]],
                }
                for theme, keys in found
            ],
            "unplaced": self._learner.themes_are_unplaced,
        }

    def progress(self) -> Json:
        """The counts, the learning curve and the learner's status, which every reply carries."""
        project, learner, curve = self._project, self._learner, self._learner.curve
        with project.reading() as state:
            counts, answers = state.labels.counts, state.answers
            latest = (answers[key] for key in reversed(state.history) if key in answers)
            work = {
                "labelled": len(state.examples),
                "skipped": len(answers) - len(state.examples),
                "remaining": count_open(project, state),
                "label_count": len(counts),
                "commonest": heapq.nlargest(_LABELS_COUNTED, counts.items(), lambda pair: pair[1]),
                "multilabel": is_multilabel(state.examples.values()),
                "edition": state.labels_revision,
                "suspects": sum(project.is_suspect(key, state) for key in project.suspects),
                "recent": [
                    {"key": each.key, "text": _excerpt(each.text), "labels": each.labels}
                    for each in islice(latest, _RECENT)
                ],
            }
            can_draw = len(project.reserve.keys() - state.drawn) + curve.drawn >= FEWEST_DRAWN
        layout = project.pool.source and project.pool.source.layout
        return work | {
            "pool": self._pool_name,
            "columns": [c for c in layout.columns if c not in layout.text_columns]
            if layout
            else [],
            "suggesting": learner.model is not None,
            "trained_on": learner.trained_on,
            "learning": learner.busy,
            "problem": learner.problem,
            "themes": len(learner.themes),
            "errands": {name: vars(job) for name, job in learner.jobs.items()},
            "curve": {
                "points": [point._asdict() for point in curve.points],
                "gain": curve.gain and curve.gain._asdict(),
                "drawn": curve.drawn,
                "answers_needed": DRAW_EVERY * max(FEWEST_DRAWN - curve.drawn, 1) * can_draw,
            },
        }

    def _row(self, key: str, state: LogState, columns: list[str]) -> Json:
        project, answer = self._project, state.answers.get(key)
        index, source = project.pool.rows.get(key), project.pool.source
        place, record = None, {}
        if source is not None and index is not None:
            place, record = printable(source.name(index), 80), source.record(index)
        return {
            "key": key,
            "revision": answer.id if answer else 0,
            "text": _excerpt(project.text_of(key)),
            "index": index,
            "place": place,
            "cells": [
                (name, _excerpt(cell_text(record[name]))) for name in columns if name in record
            ],
            "labels": answer.labels if answer else None,
            "skipped": bool(answer and answer.labels is None),
            "bulk": bool(answer and answer.bulk),
            "suggested": project.suspects[key].suggested
            if project.is_suspect(key, state)
            else None,
        }

    def _judge_of(self, key: str) -> TextClassifier | None:
        """The model to suggest labels. For a suspect, it is the fold's model that never saw it."""
        with self._project.reading() as state:
            suspect = self._project.suspects.get(key)
            is_suspect = self._project.is_suspect(key, state)
        return suspect.model if suspect and is_suspect else self._learner.model


def _excerpt(text: str) -> str:
    return shown_part(text[:_EXCERPT]) + "…" * (len(text) > _EXCERPT)
