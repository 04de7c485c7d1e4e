"""Work out the encoding of a text file, and turn it into UTF-8."""

import codecs
import re
from collections.abc import Iterator
from typing import IO

from .._limits import LineCount
from .._terminal import note
from ._source import chunks_of, head_of, spool

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
#: What Windows saves text as, around the world. A short text fits rarer code pages by chance.
_COMMON = [
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp874", "cp932", "cp949", "gb18030", "big5hkscs"),
]
#: These are considered too, given this many bytes beyond ASCII.
_LESS_COMMON, _ENOUGH = ["koi8-r", "cp866", "iso8859-5", "euc_jis_2004"], 40
_NOT_WESTERN = re.compile(
    rb"""[\x80-\xff]{3}                             # a run of accents
    | (?<![A-Za-z0-9])([\x80-\xff])(?!\1)[\x80-\xff](?![A-Za-z0-9])  # a word of two that differ
    | [\x81\x8d\x8f\x90\x9d]                         # an undefined byte
    | [\x82\x83\x87-\x89\x8b][@-\xff]                # a rare sign that starts a word
    | [a-z][\xa3\xa5\xb3\xb9\xbe\xbf][a-z]           # a Polish letter, which would be a sign
    """,
    re.VERBOSE,
)
#: Lower-case accents on a Mac. On Windows they would be capitals within a word.
_MAC_ACCENT = re.compile(rb"[a-z][\x8a\x8d-\x90]")
#: The code page is guessed from about this many bytes.
_SAMPLE = 100_000
#: Zero bytes are counted in this much of a file to tell a binary one, and in this for UTF-16.
_HEAD_BYTES, _UTF16_BYTES = 2000, 400


def _non_ascii_lines(file: IO[bytes]) -> bytes:
    """Return the first lines that are not ASCII."""
    lines: list[bytes] = []
    for chunk in chunks_of(file):
        if not chunk.isascii():
            lines += [line for line in chunk.splitlines() if not line.isascii()]
            if sum(map(len, lines)) > _SAMPLE:
                break
    return b"\n".join(lines)


def _guess_code_page(file: IO[bytes]) -> str:
    import chardet

    sample = _non_ascii_lines(file)
    patched = sample.decode(errors="replace")
    if len(re.findall("[^\0-\x7f\ufffd]", patched)) > 2 * patched.count("\ufffd"):
        return "utf-8"  # with a stray byte, which decoding will point to
    encoding = "cp1252"  # a few accents fit many code pages, and then the commonest is best
    if _MAC_ACCENT.search(sample) and not re.search(rb"[\x80-\xff]{2}", sample):
        encoding = "mac-roman"
    elif _NOT_WESTERN.search(sample):
        is_long = len(re.findall(rb"[\x80-\xff]", sample)) >= _ENOUGH
        candidates = _COMMON + _LESS_COMMON if is_long else _COMMON
        found = chardet.detect(sample, include_encodings=candidates, compat_names=False)
        encoding = found["encoding"] or encoding
    note(f"note: not UTF-8, so read as {encoding}; if the text looks wrong, pass --encoding")
    return encoding


def _evident_encoding(head: bytes) -> str | None:
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    even, odd = head[:_UTF16_BYTES:2], head[1:_UTF16_BYTES:2]
    # In UTF-16, every other byte of digits and Latin letters is zero, and few of the rest are.
    fewer, more = sorted([even.count(0), odd.count(0)])
    if more > len(even) / 2 and fewer < len(even) / 10:
        return "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    if head.count(0) > 3:
        raise ValueError("the file is not text, xlsx, Parquet or .rds")
    return None


class _Undecodable(ValueError):
    """The text is not in the encoding that was tried."""


def _recoded(file: IO[bytes], encoding: str, count: LineCount) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for chunk in chunks_of(file):
            is_plain = encoding == "utf-8" and chunk.isascii() and not decoder.getstate()[0]
            yield chunk if is_plain else decoder.decode(chunk).encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        row = count.lines
        if isinstance(error, UnicodeDecodeError):
            row += error.object.count(b"\n", 0, error.start)
        raise _Undecodable(f"row {row} is not valid {encoding}; pass --encoding") from None


def _converted(file: IO[bytes], encoding: str) -> tuple[IO[bytes], int]:
    try:
        "".encode(encoding)
    except (LookupError, UnicodeError):
        raise ValueError(f"{encoding!r} is not a known encoding") from None
    if codecs.lookup(encoding).name in ("utf-8", "utf-8-sig"):
        encoding = "utf-8"
    count = LineCount()
    chunks = count.watching(_recoded(file, encoding, count))
    if encoding != "utf-8":
        return spool(chunks), count.lines
    for _ in chunks:
        pass
    return file, count.lines


def as_utf8(file: IO[bytes], encoding: str | None) -> tuple[IO[bytes], int]:
    """Check a whole text, and return it in UTF-8, with the number of its lines."""
    if encoding := encoding or _evident_encoding(head_of(file, _HEAD_BYTES)):
        return _converted(file, encoding)
    try:
        return _converted(file, "utf-8")
    except _Undecodable:
        return _converted(file, _guess_code_page(file))
