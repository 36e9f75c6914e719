"""Label cells to labels: splitting those that hold several, and merging spellings.

One cell cannot show whether "Home, garden" is one label or two. The whole column can: the parts
of a list also occur alone or in other lists, while the halves of a name occur only together.
"""

import re
from array import array
from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

from textfst.datasets.cells import Unlabelled, as_text
from textfst.datasets.columns.label_structures import (
    MIN_SCORE,
    TAGS,
    Labels,
    labels_of,
    parse_cells,
    parse_vectors,
    tags_in,
)
from textfst.datasets.formats.interface import ReadOptions
from textfst.errors import InputError
from textfst.inputs.limits import MAX_LABELS
from textfst.inputs.spelling import spelling_key, tidy_label
from textfst.messages import quoted

_UNLABELLED_MARK = re.compile(r"\s*(?:_*(?:unsup|unlabell?ed|no[-_ ]label)_*|-99(?:\.0)?)\s*", re.I)
_SEPARATOR_NAMES = {"none": "", "\\t": "\t", "\\n": "\n"}
_SEPARATORS = "|;\n,，、"
_ANY_SEPARATOR = re.compile(f"[{_SEPARATORS}]")

_COMMAS = ",，、"
# These marks also occur inside names, so they separate labels only where the parts also stand alone
# in other cells.
_INSIDE_NAMES = ("\t", "+", "&", "/", "::", "^", "~", " ", "#")
# More than this share of the parts must stand alone. It is above a half so that "very good" is not
# split merely because "good" is a label too.
_ALONE_SHARE = 0.6
_ENTITY = re.compile(r"&#?\w{2,8};")


def split_at_any_separator(cell: str) -> list[str]:
    """A cell's parts at every usual separator, for a rough count of its labels."""
    if cell.startswith("<") and TAGS.fullmatch(cell):
        return tags_in(cell)
    return [part.strip(" '\"[]") for part in _ANY_SEPARATOR.split(cell)]


class RowLabels(NamedTuple):
    """Each row's labels, and the reason for each row that is skipped.

    ``listed`` says that the cells of every file are written as lists, even if of one label.
    """

    labels: list[tuple[str, ...]]
    listed: bool
    skipped: dict[int, Unlabelled]


class LabelCollector:
    """Takes each row's cell, and settles what the cells mean once it has seen them all.

    Each distinct cell of a file is stored once, and each row as the number of its cell.
    """

    def __init__(self, notices: list[str], options: ReadOptions | None = None) -> None:
        self._notices, self._options = notices, options or ReadOptions()
        self._known, separator = list(map(str, self._options.known_labels)), self._options.label_sep
        self._given = _SEPARATOR_NAMES.get(separator, separator) if separator else separator
        self._files: list[tuple[dict[Labels | Unlabelled, int], str | None]] = []
        self._cells: list[Labels | Unlabelled] = []
        self._rows = array("I")
        self._parts: set[str] = set()
        self.start_file("The table", parsed=False)

    def start_file(self, name: str, *, parsed: bool) -> None:
        """Begin a file. ``parsed`` cells are labels already, split only at a given separator."""
        self._name, self._codes = name, dict[Labels | Unlabelled, int]()
        self._files.append((self._codes, "" if parsed and self._given is None else self._given))

    def add(self, value: Any) -> None:
        """Take the next row's label cell: a text, a list, an object or an ``Unlabelled``."""
        cell: Labels | Unlabelled = value
        if not isinstance(value, (str, Unlabelled)):
            cell = labels_of(value) if isinstance(value, (list, dict)) else as_text(value)
        code = self._codes.get(cell)
        if code is None:
            code = self._codes[cell] = len(self._cells)
            self._cells.append(self._unless_marked(cell))
            self._count_parts(cell)
        self._rows.append(code)

    def _count_parts(self, cell: Labels | Unlabelled) -> None:
        """Refuse a column of far too many labels before it has been read to its end."""
        for label in cell if isinstance(cell, tuple) else [str(cell)]:
            # Cells of scores all differ, however few the labels are, so they are not counted.
            if label.startswith(("{", "[0.", "0.")):
                continue
            parts = label.split(self._given) if self._given else split_at_any_separator(label)
            self._parts.update(part.strip().casefold() for part in parts)
        self._check_count(len(self._parts) - 1)

    def finish(self) -> RowLabels:
        """Each row's labels, once cells have been split and spellings merged."""
        causes = {code: c for code, c in enumerate(self._cells) if isinstance(c, Unlabelled)}
        cells, listed = self._split(["" if isinstance(c, Unlabelled) else c for c in self._cells])
        uses: Counter[str] = Counter()
        for code, count in Counter(self._rows).items():
            for label in cells[code]:
                uses[label] += count
        spelling = self._spellings(uses)
        self._check_count(len(set(spelling.values())))
        merged = [
            tuple(dict.fromkeys(spelling[label] for label in cell if label in spelling))
            for cell in cells
        ]
        skipped = {
            row: causes[c] for row, c in enumerate(self._rows if causes else ()) if c in causes
        }
        return RowLabels([merged[code] for code in self._rows], listed, skipped)

    def _unless_marked(self, cell: Labels | Unlabelled) -> Labels | Unlabelled:
        marked = isinstance(cell, str) and _UNLABELLED_MARK.fullmatch(cell)
        if marked and self._given != "" and cell not in self._known:
            return Unlabelled(f"marked {cell!r}, which --label-sep none would keep as a label")
        return cell

    def _with_structures_parsed(self, cells: list[Labels]) -> list[Labels]:
        strings = [cell.strip() for cell in cells if isinstance(cell, str) and cell.strip()]
        if parsed := parse_cells(strings, set(self._known)):
            cells = [parsed.get(c.strip(), c) if isinstance(c, str) else c for c in cells]
        if example := next((cell for cell in parsed if cell[0] != "[" and parsed[cell]), None):
            found = parsed[example]
            self._notices.append(
                f"Read label cells such as {quoted([example])} as "
                f"{quoted([found] if isinstance(found, str) else list(found))}. "
                "To keep them whole, give --label-sep none."
            )
        if positions := parse_vectors(cells):
            self._notices.append(
                "Read the label cells as vectors: the labels are the positions, from 0, "
                f"that hold at least {MIN_SCORE}."
            )
            cells = [positions.get(cell, "") for cell in cells]
        return cells

    def _split(self, cells: list[Labels]) -> tuple[list[tuple[str, ...]], bool]:
        """Each cell's labels, and whether all files write lists.

        The separator is guessed from all files together, since a short file says little alone.
        """
        files = [
            (self._with_structures_parsed(own) if separator != "" else own, separator)
            for codes, separator in self._files
            if codes
            for own in [[cells[code] for code in codes.values()]]
        ]
        known = set(map(spelling_key, self._known)) if self._options.multilabel else None
        guess = partial(_split_cells, key=spelling_key, known=known, notices=self._notices)
        every = [x for own, _ in files for c in own for x in (c if isinstance(c, tuple) else [c])]
        together = cache(lambda: guess(every))
        split, listed = [], []
        for own, separator in files:
            strings = [cell for cell in own if isinstance(cell, str)]
            parts: dict[str, list[str]] = {}
            if separator:
                parts = {cell: [p.strip() for p in cell.split(separator)] for cell in strings}
            elif separator is None and strings == own and self._options.multilabel is not False:
                parts = together()
                if parts and len(files) > 1 and all(len(parts[cell]) < 2 for cell in strings):
                    parts = guess(strings)
            split += [c if isinstance(c, tuple) else tuple(parts.get(c, [c])) for c in own]
            listed.append(strings != own or bool(parts))
        return split, all(listed)

    def _spellings(self, uses: Counter[str]) -> dict[str, str]:
        """Each spelling's label: the model's spelling if there is one, else the commonest."""
        exact = set(self._known)
        known = {spelling_key(label): label for label in self._known}
        groups: dict[str, Counter[str]] = {}
        for label, count in uses.items():
            if key := spelling_key(label):
                groups.setdefault(key, Counter())[label] = count
        spelling, changes = {}, []
        for key, group in groups.items():
            tidied: Counter[str] = Counter()
            for label, count in group.items():
                tidied[tidy_label(label)] += count
            usual = known.get(key) or tidied.most_common(1)[0][0]
            spelling.update({label: label if label in exact else usual for label in group})
            if changed := [label for label in group if spelling[label] != label]:
                changes.append(f"{quoted(changed, 3)} as {quoted([usual])}")
        if changes:
            more = f"; and likewise for {len(changes) - 5:,} more" if len(changes) > 5 else ""
            self._notices.append(
                f"Merged spellings of labels: read {'; '.join(changes[:5])}{more}."
            )
        return spelling

    def _check_count(self, count: int) -> None:
        if count > MAX_LABELS:
            raise InputError(
                f"{self._name} has more than the limit of {MAX_LABELS:,} different labels. "
                "If the wrong column was taken for them, choose another with --label."
            )


def _split_cells(
    cells: list[str], key: Callable[[str], str], known: set[str] | None, notices: list[str]
) -> dict[str, list[str]]:
    """Each distinct cell's labels, or nothing if no separator is in use.

    ``key`` merges spellings. ``known`` holds the keys of a multi-label model's labels.
    """
    parts = {cell: [cell] for cell in cells}
    used: list[str] = []
    rejected = []
    for separator in _SEPARATORS:
        pieces = {
            value: [piece.strip() for piece in value.split(separator) if piece.strip()]
            for values in parts.values()
            for value in values
            if separator in value and not (separator == ";" and _ENTITY.search(value))
        }
        if known is not None:
            pieces = {
                value: found
                for value, found in pieces.items()
                if key(value) not in known
                and (separator not in _COMMAS or any(key(piece) in known for piece in found))
            }
        lists = [value for value, found in pieces.items() if len(found) > 1]
        if not pieces or (not lists and known is None):
            continue
        values = {value for values in parts.values() for value in values}
        if known is None and not _is_list_separator(separator, values, pieces, key, first=not used):
            rejected.append((separator, lists[0]))
            continue
        used.append(separator)
        for cell, found in parts.items():
            parts[cell] = [piece for value in found for piece in pieces.get(value, [value])]
    if not used and not rejected and (split := _split_inside_names(cells, key, known)):
        used.append(split[0])
        parts.update(split[1])
    if used:
        notices.append(
            f"Split label cells at {quoted(used)}. To keep them whole, give --label-sep none."
        )
    elif rejected:
        separator, example = rejected[0]
        notices.append(
            f"Kept labels such as {quoted([example])} whole. "
            f"If that is a list of labels, give --label-sep {separator!r}."
        )
    return parts if used else {}


def _is_list_separator(
    separator: str,
    values: set[str],
    pieces: dict[str, list[str]],
    key: Callable[[str], str],
    *,
    first: bool,
) -> bool:
    """Whether the parts of the cells recur, alone or in other lists, as separate labels do.

    The halves of a name such as "Home, garden" occur only together.
    """
    lists = {tuple(map(key, found)) for found in pieces.values() if len(found) > 1}
    alone = {key(value) for value in values if value.strip()} - set(map(key, pieces))
    list_counts = Counter(piece for found in lists for piece in set(found))
    shared = sum(count for piece, count in list_counts.items() if count > 1 or piece in alone)
    share = shared / list_counts.total()
    if separator not in _COMMAS and first:
        return share > 0 or (len(lists) >= len(alone) and separator != "\n")
    if "5" not in alone and all(re.fullmatch("[0-9]+,(5|0|000)", value) for value in pieces):
        return False  # Numbers, as in a rating of 4,5.
    return share > 0.5 or (share == 0.5 and len(list_counts.keys() & alone) > 1)


def _split_inside_names(
    cells: list[str], key: Callable[[str], str], known: set[str] | None
) -> tuple[str, dict[str, list[str]]] | None:
    """A separator such as the space, with the cells that it splits."""
    alone = (known or set()) | {key(cell) for cell in cells}
    for separator in _INSIDE_NAMES:
        pieces = {
            cell: found
            for cell in cells
            if separator in cell.strip()
            and all(found := [piece.strip() for piece in cell.strip().split(separator)])
            and not (known and key(cell) in known)
        }
        lists = {frozenset(map(key, found)) for found in pieces.values()}
        uses = Counter(piece for found in lists for piece in found)
        # "science fiction" may stand beside "science" and "fiction" by chance.
        if len(lists) < (1 if known else 3 if separator == " " else 2):
            continue
        stand_alone = sum(count for piece, count in uses.items() if piece in alone)
        # Names seldom have more combinations than words, or so many different lengths.
        combined_freely = len(lists) > 1.5 * len(uses) and len(set(map(len, lists))) > 2
        if stand_alone > _ALONE_SHARE * uses.total() or combined_freely:
            return separator, pieces
    return None
