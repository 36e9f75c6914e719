"""Wording shared by notices and errors."""


def quoted(names: list[str], limit: int = 8) -> str:
    """Users' names for a message, kept to one short line."""
    shown = [repr(name if len(name) <= 40 else name[:39] + "…") for name in names[:limit]]
    return ", ".join(shown) + (f" and {len(names) - limit:,} more" if len(names) > limit else "")


def counted(number: int, noun: str) -> str:
    """A number with its noun, such as "1 row" or "1,200 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
