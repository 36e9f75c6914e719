"""Values as Python, NumPy, R or JSON print them.

``ast.literal_eval`` knows neither ``nan``, NumPy's lists without commas nor R's ``c(...)``, and
needs hundreds of bytes of memory for each character.
"""

import re
from typing import Any

from textfst.datasets.limits import MAX_JSON_DEPTH

QUOTED = r"""'(?:[^'\\\n]++|\\.)*+'|"(?:[^"\\\n]++|\\.)*+\""""
_TOKEN = re.compile(
    rf"""(?:\s++|\#[^\n]*+)*+(?:
        [ub]?(?P<string>{QUOTED})
      | (?P<number>[-+]?(?:[0-9]{{1,30}}(?:\.[0-9]*+)?|\.[0-9]++)(?:e[-+]?[0-9]{{1,3}})?)L?(?!\w)
      | (?P<open>(?:[A-Za-z_][\w.]*+)?\(|[\[{{])
      | (?P<word>[^\W\d][\w.]*+|`[^`\n]*+`)
      | (?P<mark>[\])}},:=]|\Z)
    )""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(r"\\(x[0-9a-fA-F]{2}|u[0-9a-fA-F]{4}|U00(?:0[0-9a-fA-F]|10)[0-9a-fA-F]{4}|.)")
_ESCAPED = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f", **{c: c for c in "\\'\"/%"}}
_WORDS = {
    **dict.fromkeys(("True", "true", "TRUE", "np.True_"), True),
    **dict.fromkeys(("False", "false", "FALSE", "np.False_"), False),
    **dict.fromkeys(("None", "null", "NULL", "NA", "nan", "NaN", "NaT")),
}
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
# Calls that only name the type of their first argument.
_WRAPPERS = re.compile(r"(?:np\.|numpy\.)\w+|array|tensor|(?:frozen)?set|Timestamp|Decimal")
_EMPTY_VECTORS = ("character", "integer", "numeric")


class LiteralError(ValueError):
    """The text is no literal. ``position`` is where that shows."""

    def __init__(self, position: int, *, too_deep: bool = False) -> None:
        super().__init__(position)
        self.position, self.too_deep = position, too_deep


def literal_or_none(text: str) -> Any:
    """The value that the text prints, or None if it is no literal."""
    try:
        return parse_literal(text)
    except LiteralError:
        return None


def parse_literal(text: str) -> Any:
    """The value as JSON would hold it: tuples, sets and vectors are lists, and keys are text."""
    parser = _Parser(text)
    value = parser.value(0)
    parser.skip(",")
    if (parser.kind, parser.token) != ("mark", ""):
        raise LiteralError(parser.start)
    return value


def unescape(text: str) -> str:
    """The text inside a quoted string, with its backslash escapes resolved."""
    if "\\" not in text:
        return text
    resolved = _ESCAPE.sub(
        lambda found: (
            chr(int(found[1][1:], 16)) if len(found[1]) > 1 else _ESCAPED.get(found[1], found[0])
        ),
        text,
    )
    # Surrogates that were written as a pair are joined, and lone ones are replaced.
    return resolved.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._end = text, 0
        self._advance()

    def _advance(self) -> None:
        found = _TOKEN.match(self._text, self._end)
        if found is None:
            raise LiteralError(len(self._text) - len(self._text[self._end :].lstrip()))
        self.kind = str(found.lastgroup)
        self.token: str = found[self.kind]
        self.start: int = found.start(self.kind)
        self._end = found.end()

    def skip(self, mark: str) -> bool:
        if found := self.kind == "mark" and self.token == mark:
            self._advance()
        return found

    def value(self, depth: int) -> Any:
        kind, token, start = self.kind, self.token, self.start
        if kind == "mark" or depth > MAX_JSON_DEPTH:
            raise LiteralError(start, too_deep=kind != "mark")
        self._advance()
        if kind == "string":
            return unescape(token[1:-1])
        if kind == "number":
            return int(token) if token.lstrip("+-").isdigit() else float(token)
        if kind == "open":
            return self._container(token[:-1], _CLOSERS[token[-1]], depth, start)
        if (self.kind, self.token) == ("mark", "="):
            return token.strip("`")
        if token not in _WORDS:
            raise LiteralError(start)
        return _WORDS[token]

    def _container(self, call: str, closer: str, depth: int, start: int) -> Any:
        items: list[Any] = []
        named: dict[str, Any] = {}
        while not self.skip(closer):
            item = self.value(depth + 1)
            if not (self.skip(":") or self.skip("=")):
                items.append(item)
            elif call and item == "dtype":
                self._advance()
            else:
                named[str(item)] = self.value(depth + 1)
            self.skip(",")
        if call in _EMPTY_VECTORS:
            return []
        if _WRAPPERS.fullmatch(call):
            return items[0] if items else []
        if call not in ("", "c", "list") or (items and named):
            raise LiteralError(start)
        return named if named or (closer == "}" and not items) else items
