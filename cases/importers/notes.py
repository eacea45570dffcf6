"""The record of what an import assumed, dropped or found doubtful."""

from collections.abc import Iterable
from dataclasses import dataclass

# Each kind of note, and its heading, in the order they are shown.
HEADINGS = {"check": "To check in the source", "assumed": "Assumed", "dropped": "Dropped"}
_SHOWN = 6
_LEAST_MW = 1e-6


@dataclass(frozen=True)
class Note:
    """`names` are the units, buses or lines that it concerns. A warning has their `mw`, which its text gives too."""

    kind: str
    text: str
    names: tuple[str, ...] = ()
    mw: float | None = None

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
        self._mw: dict[tuple[str, str], float] = {}

    def check(self, text: str, names: Iterable[object] | None = None) -> None:
        self._add("check", text, names)

    def assume(self, text: str, names: Iterable[object] | None = None) -> None:
        self._add("assumed", text, names)

    def drop(self, text: str, names: Iterable[object] | None = None) -> None:
        self._add("dropped", text, names)

    def warn(self, text: str, name: str, mw: float, kind: str = "check") -> None:
        """Something that a case cannot represent, and the MW at stake. With none at stake, nothing is said."""
        if mw > _LEAST_MW:
            self._add(kind, text, [name])
            self._mw[kind, text] = self._mw.get((kind, text), 0.0) + float(mw)

    def in_order(self) -> tuple[Note, ...]:
        notes = []
        for (kind, text), names in self._names.items():
            mw = self._mw.get((kind, text))
            stake = "" if mw is None else f" This concerns {round(mw, 1 if mw >= 1 else 6):,.12g} MW."
            notes.append(Note(kind, text + stake, tuple(dict.fromkeys(names)), mw and round(mw, 6)))
        return tuple(note for kind in HEADINGS for note in notes if note.kind == kind)

    def _add(self, kind: str, text: str, names: Iterable[object] | None) -> None:
        listed = [] if names is None else [str(name) for name in names]
        if names is None or listed:
            self._names.setdefault((kind, text), []).extend(listed)
