"""Text files: their size, encoding and separator."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from itertools import islice
from pathlib import Path

from gms.cases.errors import InputError, Problem
from gms.cases.reading import limits
from gms.cases.reading.sheet import Sheet
from gms.cases.reading.spelling import folded

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = (",", ";", "\t", "|", "؛", "،", " ")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_SAVE_AS_UTF8 = "Save it as CSV UTF-8, or name its code page in the setting encoding, such as cp1256 or cp1251."


def refusal(file: str, message: str) -> InputError:
    return InputError(Problem(message, file=file))


def read_bytes(path: Path, file: str, most: int = limits.FILE_BYTES) -> bytes:
    """The content of a file, unpacked if it is gzip."""
    too_large = refusal(file, f"this is larger than the limit of {most // 10**6} MB. Remove what is not needed.")
    try:
        if path.is_dir():
            raise refusal(file, "this is a folder. Name a file.")
        if path.stat().st_size > most:
            raise too_large
        with path.open("rb") as stream:
            content = stream.read(most + 1)
    except FileNotFoundError:
        raise refusal(file, "there is no such file. Check the path.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise refusal(file, f"cannot be read ({reason}). Check the path and its permissions.") from None
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(most + 1)
        except (OSError, EOFError, zlib.error):
            raise refusal(file, "this gzip file is damaged or cut short. Copy it again.") from None
    if len(content) > most:
        raise too_large
    return content


def decode(content: bytes, file: str, encoding: str | None = None) -> tuple[str, tuple[str, ...]]:
    """The text, and a notice if its encoding was assumed. A file that shows itself as Unicode overrides `encoding`."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None) or _unmarked_utf16(content)
    for name in (marked,) if marked else ("utf-8", encoding or "cp1252"):
        try:
            text = content.decode(name).lstrip("\ufeff").rstrip("\x1a\x00")
        except UnicodeError:
            continue
        if "\x00" in text:
            raise refusal(file, "this is not a text file. Save the table as CSV or .xlsx.")
        if marked or encoding or name == "utf-8":
            return text, ()
        # Western words have an accent here and there; other scripts turn into unbroken runs of accented letters.
        if re.search(r"[À-ÿ][^\x00-\x7f]{2}|(?<![A-Za-z])[À-ÿ]{2}(?![A-Za-z])|Ã[^\x00-\x7f]", text):
            break
        sample = re.search(r"\w{0,12}[^\x00-\x7f]\w{0,12}", text)
        return text, (f"read as Windows-1252, which gives {sample and sample[0]!r}. If that is wrong, set encoding.",)
    if marked or encoding:
        raise refusal(file, f"this is not valid {marked or encoding} text. {_SAVE_AS_UTF8}")
    raise refusal(file, f"this is not UTF-8, and its encoding cannot be told. {_SAVE_AS_UTF8}")


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) < 3 or min(even, odd) * 4 > max(even, odd):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def text_sheet(
    content: bytes,
    file: str,
    encoding: str | None = None,
    headings: Collection[str] = (),
    is_usual: Callable[[str], bool] | None = None,
) -> Sheet:
    """Split a text into cells, by the separator that brings out the most of these folded `headings`. Where they do
    not settle it, so do the cells that `is_usual` takes for other names of them."""
    text, notices = decode(content, file, encoding)
    text = text.replace("\r\r\n", "\n")
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text[:65_536], headings, is_usual)
    if separator in '"\r\n':
        raise refusal(file, "the first line declares a separator that cannot be one. Remove that line.")
    if max(text.count("\n"), text.count("\r")) > limits.ROWS or text.count(separator) > limits.CELLS:
        raise refusal(file, f"this is past the limit of {limits.ROWS:,} rows or {limits.CELLS:,} cells. Cut it down.")
    rows: list[list[str]] = []
    try:
        # Strict, so that a quote left open is an error and does not swallow the rows below it.
        rows.extend(_split(_without_padding_after_quotes(text, separator), separator, strict=True))
    except csv.Error as error:
        cause = "a cell is too long, or a quote" if "limit" in str(error) else "a quote"
        message = f'{cause} (") is not closed at the end of its cell. Close it, or remove it.'
        raise InputError(Problem(message, file=file, row=len(rows) + 1)) from None
    return Sheet(file, rows, separator, notices)


def _without_padding_after_quotes(text: str, separator: str) -> str:
    if '" ' not in text or separator == " ":
        return text
    edge = re.escape(separator)
    return re.sub(rf'((?:^|{edge}) *"(?:[^"\n]|"")*") +(?={edge}|\r|$)', r"\1", text, flags=re.MULTILINE)


def _split(text: str, separator: str, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=strict)


def _separator(sample: str, headings: Collection[str], is_usual: Callable[[str], bool] | None) -> str:
    fits = {separator: _fit(sample, separator, lambda cell: folded(cell) in headings) for separator in _SEPARATORS}
    best = max(fits, key=lambda separator: fits[separator])
    if is_usual is None or (best != " " and fits[best][0] > 1):
        return best
    # Split at its spaces, a header of long names falls into words that are names too.
    usual = {separator: _fit(sample, separator, is_usual) for separator in _SEPARATORS if separator != " "}
    likeliest = max(usual, key=lambda separator: usual[separator])
    found, agreeing = usual[likeliest]
    if best == " ":
        return likeliest if found >= max(fits[" "][0], 2) else " "
    return likeliest if agreeing or _fit(sample, " ", is_usual)[0] < 1 else " "


def _fit(sample: str, separator: str, is_heading: Callable[[str], bool]) -> tuple[int, int]:
    """The most headings on one line, and then how many lines agree on a number of cells."""
    rows = list(islice(filter(None, _split(sample, separator)), 60))
    found = max((len({folded(cell) for cell in row[:200] if is_heading(cell)}) for row in rows), default=0)
    if separator == " ":
        return found - 1, 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return found, max(widths.values(), default=0)
