"""The settings that decide what a file leaves ambiguous."""

from dataclasses import dataclass

from gms.cases.errors import InputError, Problem

DECIMAL_MARKS = (".", ",")
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Conventions:
    """Checked on construction. None leaves the matter to what the file itself shows."""

    encoding: str | None = None
    decimal_mark: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        faults = {}
        if self.encoding is not None:
            try:
                b"text".decode(self.encoding, "replace")
            except (LookupError, TypeError, ValueError):
                faults["encoding"] = f"{self.encoding!r} is not known. Use a name such as utf-8, cp1252 or cp1256."
        if self.decimal_mark not in (None, *DECIMAL_MARKS):
            faults["decimal_mark"] = f'{self.decimal_mark!r} is not known. Use "." or ",".'
        if self.date_order not in (None, *DATE_ORDERS):
            faults["date_order"] = f"{self.date_order!r} is not known. Use one of: {', '.join(DATE_ORDERS)}."
        if faults:
            raise InputError(*(Problem(text, column=name) for name, text in faults.items()))


UNSTATED = Conventions()
