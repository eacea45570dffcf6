"""XML documents, alone or end to end, as elements that know their local name and their line."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from gms.cases.errors import InputError, Problem
from gms.cases.importers.entsoe_omissions import Omissions
from gms.cases.reading.text import decode

MOST_ELEMENTS = 1_000_000
_BOUNDARY = re.compile(r"(?=<\?xml\s)|</(?:[\w.-]{1,40}:)?\w{1,60}_MarketDocument\s*>")
_DECLARED = re.compile(rb"\s*<\?xml[^>]{1,60}encoding=[\"']([\w-]+)")
# macOS puts a file ._NAME beside each one that it packs.
_NAMED_AS_DOCUMENTS = re.compile(r"(?!\._).*\.(xml|zip)(\.gz)?", re.IGNORECASE)
_COMMENT = re.compile(r"<!--[^<>]*-->")
_PADDING = "\ufeff \t\r\n"


@dataclass(slots=True)
class Element:
    name: str
    file: str
    line: int
    unit: str | None = None
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}"

    def all(self, name: str) -> list["Element"]:
        return [child for child in self.children if child.name == name]

    def one(self, name: str) -> "Element":
        """Raises InputError unless there is one such child, and it holds something."""
        found = self.all(name)
        if len(found) > 1:
            raise found[1].error(f"{self.name} may have only one of these.")
        if not found or not (found[0].text or found[0].children):
            raise self.error(f"{name} is missing.")
        return found[0]

    def optional(self, name: str) -> str:
        """The text of the first such child, or none."""
        return next((child.text for child in self.all(name)), "")

    def error(self, fault: str) -> InputError:
        return InputError(Problem(fault, self.place, column=self.name))


def roots_in(content: bytes, file: str, encoding: str | None, omissions: Omissions) -> Iterator[Element]:
    """The root of each document in a file. One that is not well formed goes to `omissions`, and the rest are read."""
    text = _text(content, file, encoding)
    if not re.search(r"\A\s*<|<\?xml\s|<[\w:]{1,100}_MarketDocument\b", text):
        if _NAMED_AS_DOCUMENTS.fullmatch(file.rpartition("/")[2]):
            omissions.add("unreadable", f"{file}: this is empty, or is not what its name says. Download it again.")
        else:
            omissions.add("other_file", file)
        return
    with suppress(InputError):
        yield _parsed(text, file, 1)
        return
    cuts, line = [0, *(found.end() for found in _BOUNDARY.finditer(text)), len(text)], 1
    for start, end in zip(cuts, cuts[1:], strict=False):
        piece = text[start:end]
        if _COMMENT.sub("", piece).strip(_PADDING):
            try:
                yield _parsed(piece, file, line)
            except InputError as error:
                omissions.add("unreadable", error)
        line += piece.count("\n")


def _text(content: bytes, file: str, encoding: str | None) -> str:
    """Codes, times and numbers are ASCII, so a byte that fits no code page costs only a letter of a name."""
    declared = _DECLARED.match(content)
    try:
        return decode(content, file, encoding or (declared[1].decode() if declared else None))[0]
    except (InputError, LookupError):
        return content.decode("utf-8-sig", errors="replace")


def _parsed(text: str, file: str, first_line: int) -> Element:
    from defusedxml import DefusedXmlException
    from defusedxml.expatreader import create_parser

    body = text.lstrip(_PADDING)
    first_line += text.count("\n", 0, len(text) - len(body))
    parser = create_parser(forbid_dtd=True)
    builder = _Builder(parser, file, first_line)
    parser.setContentHandler(builder)
    try:
        parser.feed(body.rstrip(_PADDING))
        parser.close()
    except DefusedXmlException:
        fault = "this has a DOCTYPE, which is not safe to read. No outage document has one. Download it again."
        raise InputError(Problem(fault, f"{file}, line {builder.line}")) from None
    except SAXParseException as error:
        fault = f"this XML is damaged or cut short ({error.getMessage()}). Download it again."
        raise InputError(Problem(fault, f"{file}, line {first_line + (error.getLineNumber() or 1) - 1}")) from None
    return builder.root


class _Builder(ContentHandler):
    root: Element

    def __init__(self, parser: Any, file: str, first_line: int) -> None:
        super().__init__()
        self._parser, self._file, self._first_line = parser, file, first_line
        self._open: list[tuple[Element, list[str]]] = []
        self._count = 0

    @property
    def line(self) -> int:
        return self._first_line + self._parser.getLineNumber() - 1

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        element = Element(name.rpartition(":")[2], self._file, self.line, attrs.get("unit"))
        if self._open:
            self._open[-1][0].children.append(element)
        else:
            self.root = element
        self._open.append((element, []))
        self._count += 1
        if self._count > MOST_ELEMENTS:
            raise self.root.error(f"this is past the limit of {MOST_ELEMENTS:,} elements. Split it.")

    def characters(self, content: str) -> None:
        self._open[-1][1].append(content)

    def endElement(self, name: str) -> None:
        element, parts = self._open.pop()
        element.text = "".join(parts).strip()
