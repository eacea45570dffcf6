"""Telling by its content what a file is: a workbook that can be read, text, or something else that must be named."""

import io
import re
import zipfile
from typing import Protocol

from gms.cases.reading import limits
from gms.cases.reading.other_books import OdsBook, XlsBook
from gms.cases.reading.sheet import Sheet
from gms.cases.reading.spreadsheet import parsing
from gms.cases.reading.text import refusal
from gms.cases.reading.workbook import Workbook

_ZIP = b"PK\x03\x04"
_COMPOUND = b"\xd0\xcf\x11\xe0"
_LOCKED = "this workbook has a password. Save it with none."
_OTHER_FILES = {
    rb"%PDF-": "a PDF document",
    rb"PAR1[\x00-\x1f]": "a Parquet file",
    rb"\{\\rtf": "a text document",
    rb"<\?xml.*?urn:schemas-microsoft-com:office:spreadsheet": "an XML Spreadsheet 2003 file",
    rb"<\?xml.*?<office:document\b": "a flat OpenDocument file (.fods)",
    rb"(<\?xml[^>]*>\s*)?<(!doctype html|html|head|meta|table)\b|MIME-Version:": "a web page (HTML)",
    rb"<\?xml": "an XML document",
}
_OTHER_ZIPS = {
    "xl/workbook.bin": "a binary workbook (.xlsb)",
    "Index/Document.iwa": "an Apple Numbers document",
    "Index.zip": "an Apple Numbers document",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "content.xml": "an OpenDocument file that is no spreadsheet",
}


class Book(Protocol):
    file: str
    titles: list[str]

    def sheet(self, title: str) -> Sheet: ...


def cannot_read(what: str) -> str:
    return f"this is {what}, which gms does not read. Save the table as an .xlsx workbook or as CSV."


def is_workbook(content: bytes, file: str) -> bool:
    """False if it may be text. Raises InputError for a known kind of file that is neither."""
    start = content[:4000].removeprefix(b"\xef\xbb\xbf").lstrip()
    for pattern, what in _OTHER_FILES.items() if start.startswith((b"%", b"PAR1", b"{", b"<", b"MIME")) else ():
        if re.match(pattern, start, re.IGNORECASE | re.DOTALL):
            raise refusal(file, cannot_read(what))
    return content.startswith((_ZIP, _COMPOUND))


def open_book(content: bytes, file: str) -> Book:
    """An .xlsx, .xls or .ods workbook, whatever its file is called. Raises InputError."""
    if content.startswith(_COMPOUND):
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise refusal(file, _LOCKED)
        if "WordDocument".encode("utf-16-le") in content and "Workbook".encode("utf-16-le") not in content:
            raise refusal(file, cannot_read("a Word document"))
        return XlsBook(content, file, locked=_LOCKED)
    with parsing(file, ".xlsx or .ods"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts, names = archive.infolist(), set(archive.namelist())
        if sum(part.file_size for part in parts) > limits.WORKBOOK_UNPACKED_BYTES or len(parts) > 10_000:
            most = limits.WORKBOOK_UNPACKED_BYTES // 10**6
            raise refusal(file, f"this unpacks to more than the limit of {most} MB. Remove what is not needed.")
        if "xl/workbook.xml" in names:
            if re.search(rb"""=["']http://purl\.oclc\.org/ooxml/spreadsheetml/main""", archive.read("xl/workbook.xml")):
                remedy = "Save it as an ordinary Excel Workbook (.xlsx)."
                raise refusal(file, f"this is a Strict Open XML workbook, which gms does not read. {remedy}")
            return Workbook(content, file)
        if "mimetype" in names and b"opendocument.spreadsheet" in archive.read("mimetype"):
            if "META-INF/manifest.xml" in names and b"encryption-data" in archive.read("META-INF/manifest.xml"):
                raise refusal(file, _LOCKED)
            return OdsBook(content, file, archive.read("content.xml"))
    if what := next((what for name, what in _OTHER_ZIPS.items() if name in names), None):
        raise refusal(file, cannot_read(what))
    raise refusal(file, "this is a zip archive, and no workbook. Unpack it, and name what it holds.")
