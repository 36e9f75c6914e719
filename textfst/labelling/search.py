"""Searching and filtering the list of all texts."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain

import regex

from textfst.labelling.project import Project
from textfst.labelling.state import LogState
from textfst.sheets.cells import cell_text
from textfst.training.validation.near_duplicates import fold_text

# A phrase in quotes, which may be curly or still unclosed, or else a word.
_TERM = regex.compile(r'["“”„]([^"“”„]*)["“”„]?|(\S+)')


class TextSearch:
    """Finds a project's texts by their words, their rows' ids and their answers."""

    def __init__(self, project: Project) -> None:
        self._project = project

    def find(
        self, query: str, show: str, label: str = "", among: Sequence[str] | None = None
    ) -> list[str]:
        """The keys of the texts that match the query, and are of the kind to ``show``.

        A row whose id is the query comes first. Then come the texts that hold every term as whole
        words, and last those where a term is only part of a word. A term in quotes must be whole.
        Within each group the order is the file's, or that of ``among`` or of the kind.
        """
        project, query = self._project, fold_text(query)
        with project.reading() as state:
            keys = list(self._of_kind(state, show, label, among))
            if not query:
                return keys
            folded = project.pool.folded
            others = {key: state.answers[key].text for key in state.answers.keys() - folded}
        if others:
            folded = folded | {key: fold_text(text) for key, text in others.items()}
        with_id = self._keys_by_id.get(query, ())
        first, partial = [key for key in keys if key in with_id], set[str]()
        for phrase, word in _TERM.findall(query):
            if term := phrase.strip() or word:
                keys = [key for key in keys if term in folded.get(key, "")]
                # Unicode's word boundaries also fall between characters of unspaced scripts.
                whole = regex.compile(rf"(?w)\b{regex.escape(term)}\b").search
                if phrase:
                    keys = [key for key in keys if whole(folded[key])]
                else:
                    partial.update(key for key in keys if not whole(folded[key]))
        return list(dict.fromkeys([*first, *sorted(keys, key=partial.__contains__)]))

    @cached_property
    def _keys_by_id(self) -> dict[str, list[str]]:
        pool, found = self._project.pool, dict[str, list[str]]()
        files = [(each.source, [row[:2] for row in each.rows]) for each in self._project.files]
        for source, rows in [(pool.source, enumerate(pool.keys)), *files]:
            if source is not None and source.layout.id_column:
                for row, key in rows:
                    if key is not None:
                        own = fold_text(cell_text(source.identify(row)["id"]))
                        found.setdefault(own, []).append(key)
        return found

    def _of_kind(
        self, state: LogState, show: str, label: str, among: Sequence[str] | None
    ) -> Iterable[str]:
        answers, examples, rows = state.answers, state.examples, self._project.pool.rows
        if show == "latest":
            return sorted((k for k in answers if answers[k].id), key=lambda k: -answers[k].id)
        if show == "doubted":
            return self._project.to_check(state)
        keys = chain(rows, (key for key in answers if key not in rows)) if among is None else among
        match show:
            case "label":
                return (key for key in keys if key in examples and label in examples[key].labels)
            case "none":
                return (key for key in keys if key in examples and not examples[key].labels)
            case "unlabelled" if among is not None:  # A theme may suit a text that nothing fitted.
                return (key for key in keys if key not in examples or not examples[key].labels)
            case "unlabelled":
                return (key for key in keys if key not in examples)
            case "skipped":
                return (key for key in keys if key in answers and key not in examples)
        return keys
