"""The record of what an import assumed, dropped or found doubtful."""

from collections.abc import Iterable
from dataclasses import dataclass

# Each kind of note, and its heading, in the order they are shown.
HEADINGS = {"check": "To check in the source", "assumed": "Assumed", "dropped": "Dropped"}
_SHOWN = 6


@dataclass(frozen=True)
class Note:
    """`names` are the units, buses or lines that it concerns."""

    kind: str
    text: str
    names: tuple[str, ...] = ()

    def worded(self) -> str:
        """With its first few names."""
        rest = len(self.names) - _SHOWN
        return self._with(self.names[:_SHOWN], f"and {rest:,} more") if rest > 1 else self.whole()

    def whole(self) -> str:
        return self._with(self.names)

    def _with(self, names: tuple[str, ...], *more: str) -> str:
        """Names that hold commas of their own get a line each."""
        if any(", " in name or ": " in name for name in names):
            return "\n    ".join((self.text, *names, *more))
        return f"{self.text} [{' '.join((', '.join(names), *more))}]" if names else self.text


class Notes:
    """Notes of the same text merge. A note given an empty list of names concerns nothing, and is not made."""

    def __init__(self) -> None:
        self._names: dict[tuple[str, str], list[str]] = {}

    def check(self, text: str, names: Iterable[object] | None = None) -> None:
        self._add("check", text, names)

    def assume(self, text: str, names: Iterable[object] | None = None) -> None:
        self._add("assumed", text, names)

    def drop(self, text: str, names: Iterable[object] | None = None) -> None:
        self._add("dropped", text, names)

    def in_order(self) -> tuple[Note, ...]:
        notes = [Note(kind, text, tuple(dict.fromkeys(names))) for (kind, text), names in self._names.items()]
        return tuple(note for kind in HEADINGS for note in notes if note.kind == kind)

    def _add(self, kind: str, text: str, names: Iterable[object] | None) -> None:
        listed = [] if names is None else [str(name) for name in names]
        if names is None or listed:
            self._names.setdefault((kind, text), []).extend(listed)
