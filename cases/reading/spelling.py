"""Text as it is typed: stray spaces, other scripts' digits, letter case and slips of the finger."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from difflib import SequenceMatcher, get_close_matches
from functools import cached_property

# Marks of writing direction and of zero width, which a person cannot see in a cell.
_INVISIBLE = "\u061c\u200b\u200c\u200d\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2060\u2066\u2067\u2068\u2069\ufeff"
_BLANKS = _INVISIBLE + "".join(c for c in map(chr, range(0x3001)) if c.isspace())
_PLAIN = str.maketrans("−‐‑٪؛،’يك", "---%;,'یک", _INVISIBLE)
_UNITS = {"mw", "kw", "gw", "mwh", "kwh", "gwh", "h", "pu", "pct", "deg", "per", "yr", "btu", "mbtu", "usd", "weeks"}


def trimmed(text: str) -> str:
    return text.strip() if text.isascii() else unicodedata.normalize("NFC", text.strip(_BLANKS))


def plain(text: str) -> str:
    """Trimmed, with the digits, signs and spaces of any script in their ASCII forms."""
    if text.isascii():
        return text.strip()
    # Superscripts stay as they are: 10³ is not 103.
    text = "".join(c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in trimmed(text))
    return re.sub(r"\d", lambda digit: str(int(digit[0])), text.translate(_PLAIN)).strip()


def words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", plain(heading).casefold().replace("%", " pct ").replace("/", " per "))


def folded(heading: str) -> str:
    """What is left of a heading without case, spaces or punctuation: `Pmax (MW)` and `pmax_mw` fold alike."""
    return "".join(words(heading))


def misspelt(heading: str, known: Iterable[str]) -> str | None:
    """The known heading that this one was surely meant to be: a slip away from it, cut short, or in another unit."""
    typed, stem = folded(heading), [word for word in words(heading) if word not in _UNITS]
    best, meant = 0.0, None
    for name in known if len(typed) < 80 else ():
        proper, whole = folded(name), words(name)
        score = SequenceMatcher(None, typed, proper).ratio()
        swapped = score >= 0.65 and sorted(typed) == sorted(proper)
        one_letter = len(typed) == len(proper) > 3 and sum(a != b for a, b in zip(typed, proper, strict=True)) == 1
        shortened = bool(stem) and (stem == whole[: len(stem)] or sorted(words(heading)) == sorted(whole))
        if (score >= 0.8 or swapped or one_letter or shortened) and score > best:
            best, meant = score, name
    return meant


def suggestion(typed: str, known: Collection[str]) -> str:
    """` Did you mean X?`, or nothing if none comes near."""
    by_fold = {name.casefold(): name for name in known} if len(known) <= 5000 else {}
    close = get_close_matches(typed.casefold()[:80], by_fold, 1)
    return f" Did you mean {by_fold[close[0]]}?" if close else ""


def shown(cell: object) -> str:
    """A cell as a message quotes it."""
    if isinstance(cell, float):
        return f"{cell:.12g}"
    text = trimmed(str(cell))
    text = text if len(text) <= 60 else text[:57] + "..."
    return repr(text) if isinstance(cell, str) else text


class Names:
    """The names of one table, as other tables refer to them: in any letter case or digits, if only one fits."""

    def __init__(self, names: Iterable[str], noun: str, home: str) -> None:
        self.names, self.noun, self.home = dict.fromkeys(names), noun, home
        self._suggestions_left = 50  # each one is a pass over every name

    @cached_property
    def _by_loose(self) -> dict[str, str | None]:
        found: dict[str, str | None] = {}
        for name in self.names:
            found[_loose(name)] = None if _loose(name) in found else name
        return found

    def find(self, typed: str) -> str | None:
        return typed if typed in self.names else self._by_loose.get(_loose(typed))

    def unknown(self, typed: str) -> str:
        """The message for a name that `find` did not find."""
        self._suggestions_left -= 1
        if "," in typed and all(self.find(part.strip()) for part in typed.split(",")):
            hint = " Separate the names in a list with semicolons."
        else:
            hint = suggestion(typed, self.names) if self._suggestions_left > 0 else ""
        remedy = hint or f" Add it there, or name another {self.noun}."
        return f"there is no {self.noun} {shown(typed)} in {self.home}.{remedy}"


def _loose(name: str) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", " ".join(plain(name).casefold().split()))
