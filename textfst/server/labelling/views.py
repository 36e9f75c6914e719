"""What the labelling page is told, in JSON's types."""

import heapq
from itertools import islice
from typing import Any

from textfst.classifier import TextClassifier, showing_none
from textfst.inputs.label_values import NONE_OF_THESE
from textfst.labelling.estimates import FEWEST_DRAWN, pool_shares
from textfst.labelling.label_list import KEYED_LABELS, LabelList
from textfst.labelling.learner import Learner
from textfst.labelling.leases import Lease, count_open
from textfst.labelling.pool import is_multilabel
from textfst.labelling.project import DRAW_EVERY, Project
from textfst.labelling.search import TextSearch
from textfst.labelling.state import LogState, describe
from textfst.labelling.store import Change
from textfst.report.terminal.printing import printable
from textfst.server.suggestions import SUGGESTED_LABELS, highlight_each, shown_part, suggest
from textfst.sheets.cells import cell_text
from textfst.sheets.source import name_row

Json = dict[str, Any]

_LABELS_COUNTED = 6  # As many labels' counts as fit beside the text.
_RECENT = 3  # As many recent answers as fit under it.
_NAMES = 2000  # The most labels that a text box offers as completions.
_LABELS_LISTED, _CHANGES_LISTED = 300, 500
_COPIES = 10  # The most copies of a text that are listed with their differing labels.
_EXCERPT = 400  # Characters of a text or a cell in a list.


class Views:
    """Builds each part of the page from the project's state and the learner's latest results."""

    def __init__(self, project: Project, learner: Learner, pool_name: str) -> None:
        self._project, self._learner, self._pool_name = project, learner, printable(pool_name)
        self._search = TextSearch(project)

    def text(self, lease: Lease | None, columns: list[str]) -> Json | None:
        """A text to answer, with its choices of label."""
        if lease is None:
            return None
        text = self._project.text_of(lease.key)
        _, suggested = self._suggestions(lease.key)
        with self._project.reading() as state:
            described = self._row(lease.key, state, columns)
            own = [
                *(described["labels"] or ()),
                *(x for _, its in described["copies"] for x in its),
            ]
            keys = _number_keys(state.labels, [each for each in suggested if each is not None], own)
        return described | {
            "text": shown_part(text),
            "characters": len(text),
            "drawn": lease.drawn,
            "picked": lease.key in self._project.queue,
            "zero_means_none": None in keys,
            "choices": [
                {"label": label, "key": key, **_opinion(suggested.get(label, []))}
                for label, key in (keys | dict.fromkeys({None} & suggested.keys() - keys)).items()
                if label is not None or label in suggested
            ],
        }

    def highlights(self, key: str, labels: list[str | None]) -> Json:
        """The spans of a text that speak for or against each of these labels."""
        model, suggested = self._suggestions(key)
        known_as = [suggested[each][0]["label"] if each in suggested else "" for each in labels]
        text = self._project.text_of(key)
        return {"highlights": highlight_each(model, text, known_as) if model else []}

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
        """The first ``count`` rows of a search. Within a theme, ``give`` is the theme's label."""
        chosen = next((each for each in self._project.themes if each.name == theme), None)
        among = None if theme is None else chosen.keys if chosen else []
        keys = self._search.find(query, show, label, among)
        with self._project.reading() as state:
            return {
                "total": len(keys),
                "rows": [self._row(key, state, columns) for key in keys[:count]],
                "names": state.labels.search("", _NAMES),
                "give": chosen.current_label(state) if chosen else "",
            }

    def labels(self, query: str) -> Json:
        """The table of labels, and the changes that can be undone."""
        with self._project.reading() as state:
            shares = pool_shares(self._project, self._learner.forecast)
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
                "none": {
                    "count": sum(not each.labels for each in state.examples.values()),
                    "share": shares.get(None),
                },
                "names": labels.search("", _NAMES),
                "changes": list(map(self.change, islice(changes, _CHANGES_LISTED))),
            }

    def change(self, change: Change) -> Json:
        """A change's id, and a sentence that describes it."""
        return {"id": change.id, "said": describe(change)}

    def themes(self) -> Json:
        """The themes, each with its label and how many of its texts are still unlabelled."""
        project = self._project
        with project.reading() as state:
            cards = [
                {
                    "name": theme.name,
                    "label": theme.current_label(state),
                    "words": theme.words,
                    "size": len(theme.keys),
                    "left": len(self._search.find("", "unlabelled", among=theme.keys)),
                    "examples": [_excerpt(project.text_of(key)) for key in theme.keys[:3]],
                }
                for theme in project.themes
            ]
            return {"themes": cards, "unplaced": project.themes_are_unplaced}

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
                "suspects": len(project.to_check(state)),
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
            "suggesting": learner.trained.model is not None,
            "trained_on": learner.trained.examples,
            "learning": learner.busy,
            "problem": learner.problem,
            "themes": len(project.themes),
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
        copies = project.conflict(key, state)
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
            "labels": answer.labels if answer and not copies else None,
            "copies": [
                (printable(name_row(each.source, each.row), 80), each.labels)
                for each in copies[:_COPIES]
            ],
            "skipped": bool(answer and answer.labels is None),
            "bulk": bool(answer and answer.bulk),
            "suggested": project.suggestion(key, state),
        }

    def _suggestions(self, key: str) -> tuple[TextClassifier | None, dict[str | None, list[Json]]]:
        """A model, and its suggestions under the current names of their labels, likeliest first.

        A suspect is judged by the fold's model that never saw it. Either model may be older than
        a change to the labels, so several of its labels may now have one name.
        """
        project, (model, _, since) = self._project, self._learner.trained
        with project.reading() as state:
            suspects, audited_at = project.findings
            if key in suspects and project.suggestion(key, state) is not None:
                model, since = suspects[key].model, audited_at
        model = model and showing_none(model)
        suggested = suggest(model, project.text_of(key), KEYED_LABELS + 1) if model else []
        by_name: dict[str | None, list[Json]] = {}
        with project.reading() as state:
            for each in suggested:
                if each["label"] == NONE_OF_THESE:
                    by_name[None] = [each]
                    continue
                for name in state.as_now_called((each["label"],), since):
                    if name in state.labels.counts:
                        by_name.setdefault(name, []).append(each)
        return model, by_name


def _number_keys(
    labels: LabelList, suggested: list[str], own: list[str]
) -> dict[str | None, int | None]:
    """The labels to offer for a text, each with its digit. "None fits" is under None."""
    # While every label has a number key, the keys stay the same from one text to the next.
    keys_stay = len(labels.counts) == sum(label is not None for label in labels.keyed)
    offered = labels.keyed if keys_stay else suggested[:SUGGESTED_LABELS]
    offered = [*offered, *(label for label in dict.fromkeys(own) if label not in offered)]
    keys: dict[str | None, int | None] = {
        label: key if key <= KEYED_LABELS else None
        for key, label in enumerate(offered, 1)
        if label is not None
    }
    if not labels.are_numbers:
        return keys | {None: 0} if labels.counts else keys
    # Where labels are numbers, a digit means itself. If it could begin a longer number that is in
    # use, it is no key, and the number is typed.
    digits = set("0123456789") - {each[0] for each in labels.in_use if each[1:].isdecimal()}
    return {label: int(label) if label and label in digits else None for label in keys}


def _opinion(suggestions: list[Json]) -> Json:
    """What the model thinks of a label, which may be several of its own that were merged."""
    if not suggestions:
        return {}
    return {
        "probability": min(sum(each["probability"] for each in suggestions), 1),
        "predicted": any(each["predicted"] for each in suggestions),
    }


def _excerpt(text: str) -> str:
    return shown_part(text[:_EXCERPT]) + "…" * (len(text) > _EXCERPT)
