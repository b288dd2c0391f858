"""Bytes to text, in the encodings that Windows and Persian programs save."""

import codecs
import re

from tahvil.message import Message, Refused
from tahvil.tables.grid import cut_short, not_a_table

_MARKS = (  # UTF-32's begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_SAMPLE = 200_000
_LETTERS = "ءآأؤإئابةتثجحخدذرزسشصضطظعغفقكلمنهوىيپچژکگ"
_LETTER = re.compile(f"[{_LETTERS}ی۰-۹]")
_ORDINARY = re.compile("[\t\n\r -~\u0600-\u06ff]")
_NOT_1256_PERSIAN = re.compile(b"[^\\x00-\\x7f%s]" % (_LETTERS + "،؛\u200c").encode("cp1256"))
_DECLARED = re.compile(rb"""<(?:meta|\?xml)[^>]{0,200}?(?:charset|encoding)=["']?([\w-]{1,30})""", re.I)
_LEGACY = ("cp1256", "cp720", "iso8859-6", "mac-farsi", "mac-arabic")


def decode(data: bytes) -> str:
    wide = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if not wide and data[:4000].rstrip(b"\0").count(0) > 2:
        wide = _unmarked(data[:4000])
    try:
        text = data.decode(wide) if wide else _narrow(data)
    except UnicodeDecodeError:
        raise cut_short() from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a")  # old programs pad a file, or end it with Ctrl-Z
    if "\0" in text:
        is_text = len(_ORDINARY.findall(text[:4000])) > 0.9 * len(text[:4000])
        raise _damaged(text.count("\n", 0, text.index("\0"))) if is_text else not_a_table()
    return text


def _damaged(lines_before: int) -> Refused:
    return Refused(
        Message(
            "Line %(line)s has damaged letters, or the file mixes two encodings. Save it again as CSV UTF-8.",
            line=str(lines_before + 1),
        )
    )


def _unmarked(sample: bytes) -> str:
    """UTF-16 or UTF-32 with no byte-order mark: the one that gives Latin and Persian text."""
    for encoding in _WIDE:
        text = sample.decode(encoding, "replace")
        if len(_ORDINARY.findall(text)) > 0.8 * len(text):
            return encoding
    raise not_a_table()


def _narrow(data: bytes) -> str:
    try:
        text = data.decode()
    except UnicodeDecodeError as error:
        if data.startswith(codecs.BOM_UTF8) or _holds_utf8(data, error.start):
            raise _damaged(data.count(b"\n", 0, error.start)) from None
        return data.decode(_legacy(data))
    # A few short Persian words in Windows-1256 are also valid UTF-8, for letters of other scripts.
    if not (text.isascii() or _NOT_1256_PERSIAN.search(data) or _LETTER.search(text)):
        return data.decode("cp1256")
    return text


def _holds_utf8(data: bytes, fault: int) -> bool:
    """Windows-1256 accepts any bytes, so damaged UTF-8 would pass as nonsense."""
    samples = (data[:_SAMPLE], data[max(0, fault - _SAMPLE) : fault + _SAMPLE], data[-_SAMPLE:])
    return any(re.search(_LETTER.pattern + "{3}", part.decode(errors="replace")) for part in samples)


def _legacy(data: bytes) -> str:
    """Markup may declare its code page. It often declares UTF-8 or Latin falsely, so those do not count."""
    declared = _DECLARED.search(data[:4000])
    try:
        name = codecs.lookup(declared[1].decode().lower().replace("dos-", "cp")).name if declared else ""
    except LookupError:
        name = ""
    return name if name in _LEGACY else "cp1256"
