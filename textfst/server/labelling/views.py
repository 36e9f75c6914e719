"""What the labelling page is told, in JSON's types."""

import heapq
from itertools import islice
from typing import Any

from textfst.classifier import TextClassifier
from textfst.labelling.browsing import find_texts
from textfst.labelling.curve import FEWEST_DRAWN
from textfst.labelling.label_list import KEYED_LABELS
from textfst.labelling.learner import Learner
from textfst.labelling.ledger import Ledger
from textfst.labelling.project import DRAW_EVERY, Project
from textfst.labelling.store import Change
from textfst.labelling.turns import Turn, count_open
from textfst.report.terminal.printing import counted, printable
from textfst.server.labelling.schemas import Listing
from textfst.server.suggestions import highlight_each, shown_part, suggest
from textfst.sheets.cells import cell_text

Json = dict[str, Any]

_LABELS_COUNTED, _RECENT = 6, 3  # As many as fit beside the text, and under it.
_LABELS_LISTED, _CHANGES_LISTED = 300, 500
_EXCERPT = 400  # Characters of a text or a cell in a list.


class Views:
    def __init__(self, project: Project, learner: Learner, pool_name: str) -> None:
        self._project, self._learner, self._pool_name = project, learner, printable(pool_name)

    def text(self, turn: Turn | None, columns: list[str]) -> Json | None:
        """A text to answer, with its choices of label."""
        if turn is None:
            return None
        text = self._project.text_of(turn.key)
        with self._project.reading() as ledger:
            described, labels = self._row(turn.key, ledger, columns), ledger.labels
            keyed, in_use = list(labels.keyed), set(labels.counts)
        model = self._judge_of(turn.key)
        keys_stay = in_use <= set(keyed)  # Few labels keep their keys from one text to the next.
        suggested = suggest(model, text, KEYED_LABELS if keys_stay else 5) if model else []
        by_label = {each["label"]: each for each in suggested if each["label"] in in_use}
        offered = keyed if keys_stay else dict.fromkeys([*by_label, *(described["labels"] or ())])
        keys = dict(zip(offered, range(1, KEYED_LABELS + 1), strict=False))
        has_numbers = any(label.isdecimal() for label in in_use)
        if has_numbers:  # As with ratings. A digit then means itself, and never another label.
            keys = {label: int(label) for label in in_use & set("0123456789")}
        return described | {
            "text": shown_part(text),
            "characters": len(text),
            "drawn": turn.drawn,
            "picked": turn.key in self._project.queue,
            "zero_means_none": bool(in_use) and not has_numbers,
            "choices": [
                {"label": label, "key": keys.get(label), **by_label.get(label, {})}
                for label in offered
                if label is not None
            ],
        }

    def highlights(self, key: str, labels: list[str]) -> Json:
        model, text = self._judge_of(key), self._project.text_of(key)
        return {"highlights": highlight_each(model, text, labels) if model else []}

    def search(self, query: str) -> Json:
        """What was typed comes first, whether it is a label yet or not."""
        with self._project.reading() as ledger:
            labels = ledger.labels
            typed = [labels.spelling(query)] if query.strip() else []
            found = dict.fromkeys([*typed, *labels.search(query, KEYED_LABELS - 1)])
            return {"found": [(label, labels.counts.get(label)) for label in found]}

    def listing(self, asked: Listing) -> Json:
        among = None
        if asked.theme is not None:
            among = next((k for theme, k in self._learner.themes if theme.name == asked.theme), [])
        keys = find_texts(self._project, asked.query, asked.show, asked.label, among)
        with self._project.reading() as ledger:
            rows = [self._row(key, ledger, asked.columns) for key in keys[: asked.count]]
            return {"total": len(keys), "rows": rows, "names": ledger.labels.search("", 2000)}

    def labels(self, query: str) -> Json:
        shares = self._learner.shares
        with self._project.reading() as ledger:
            labels, changes = ledger.labels, reversed(ledger.changes.values())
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
                "names": labels.search("", 2000),
                "changes": list(map(self.change, islice(changes, _CHANGES_LISTED))),
            }

    def change(self, change: Change) -> Json:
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
        project, learner, curve = self._project, self._learner, self._learner.curve
        with project.reading() as ledger:
            counts, answers = ledger.labels.counts, ledger.answers
            latest = (answers[key] for key in reversed(ledger.history) if key in answers)
            work = {
                "labelled": len(ledger.examples),
                "skipped": len(answers) - len(ledger.examples),
                "remaining": count_open(project, ledger),
                "label_count": len(counts),
                "commonest": heapq.nlargest(_LABELS_COUNTED, counts.items(), lambda pair: pair[1]),
                "multilabel": ledger.multilabel,
                "edition": ledger.edition,
                "suspects": sum(project.is_suspect(key, ledger) for key in project.suspects),
                "recent": [
                    {"key": each.key, "text": _excerpt(each.text), "labels": each.labels}
                    for each in islice(latest, _RECENT)
                ],
            }
            can_draw = len(project.reserve.keys() - ledger.drawn) + curve.drawn >= FEWEST_DRAWN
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
            "errands": {name: vars(errand) for name, errand in learner.errands.items()},
            "curve": {
                "points": [point._asdict() for point in curve.points],
                "gain": curve.gain and curve.gain._asdict(),
                "drawn": curve.drawn,
                "answers_needed": DRAW_EVERY * max(FEWEST_DRAWN - curve.drawn, 1) * can_draw,
            },
        }

    def _row(self, key: str, ledger: Ledger, columns: list[str]) -> Json:
        project, answer = self._project, ledger.answers.get(key)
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
            if project.is_suspect(key, ledger)
            else None,
        }

    def _judge_of(self, key: str) -> TextClassifier | None:
        """A suspect is shown with the opinion of the model that never saw it."""
        with self._project.reading() as ledger:
            suspect = self._project.suspects.get(key)
            is_suspect = self._project.is_suspect(key, ledger)
        return suspect.model if suspect and is_suspect else self._learner.model


def _excerpt(text: str) -> str:
    return shown_part(text[:_EXCERPT]) + "…" * (len(text) > _EXCERPT)
