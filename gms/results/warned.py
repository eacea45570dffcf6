"""What every result with a summary can say of its input."""

from typing import Any


class Warned:
    summary: dict[str, Any]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notices that may well make the answer wrong. A result of release 0.1.0 has none."""
        return tuple(self.summary.get("warnings", ()))
