"""A cursor over MATLAB source, which knows comments, continued lines and where it is."""

import re
from bisect import bisect_left

from gms.cases.errors import InputError, Problem

NUMBER = r"(?:\d+(?:\.(?![*/^']|\.\.)\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"
NAME = r"[A-Za-z]\w*"
REMEDY = (
    "Write the result into the file as plain numbers, or run the file in MATLAB or Octave, "
    "save it with savecase, and import what that writes."
)
_BLANK = re.compile(r"(?:[^\S\n]+|[%#].*|\.\.\..*\n?)*")


class Cursor:
    """`spaced` says whether blank space came before the next token, which matters inside brackets."""

    def __init__(self, text: str, file: str) -> None:
        self.text = _without_block_comments(text)
        self.file = file
        self.at = 0
        self.spaced = False
        self._breaks = [found.start() for found in re.finditer("\n", self.text)]
        self._move_to(0)

    @property
    def line(self) -> int:
        return bisect_left(self._breaks, self.at) + 1

    @property
    def ended(self) -> bool:
        return self.at >= len(self.text)

    def sees(self, pattern: str) -> re.Match[str] | None:
        return re.compile(pattern).match(self.text, self.at)

    def take(self, pattern: str) -> str | None:
        """Pass over the pattern and return its text, if it comes next."""
        found = self.sees(pattern)
        if found is None:
            return None
        self._move_to(found.end())
        return found.group()

    def expect(self, pattern: str, wanted: str) -> str:
        taken = self.take(pattern)
        if taken is None:
            rest = self.text[self.at : self.at + 30].partition("\n")[0]
            found = repr(rest) if rest else "the end of the " + ("file" if self.ended else "line")
            raise self.error(f"expected {wanted}, but found {found}.")
        return taken

    def error(self, fault: str, remedy: str = REMEDY, line: int | None = None) -> InputError:
        return InputError(Problem(f"{fault} {remedy}", file=f"{self.file}, line {line or self.line}"))

    def _move_to(self, position: int) -> None:
        blank = _BLANK.match(self.text, position)
        self.at = blank.end() if blank else position
        self.spaced = self.at > position


def _without_block_comments(text: str) -> str:
    lines, depth = [], 0
    for line in re.split(r"\r\n|\r|\n", text):
        depth += line.strip() in ("%{", "#{")
        lines.append("" if depth else line)
        depth -= depth > 0 and line.strip() in ("%}", "#}")
    return "\n".join(lines)
