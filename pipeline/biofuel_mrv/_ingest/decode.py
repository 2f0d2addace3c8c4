"""Turns a text file's bytes into UTF-8 with plain line ends."""

import codecs
import gzip
import io
import zlib

from .limits import MIB, RefusalError, enforce_unpacked

SNIFFED_BYTES = 4096
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FALLBACK = "biofuel_mrv.windows_1252"
_NOT_CONTROL = bytes([9, 10, 12, 13, 26, 27, *range(32, 256)])


def gunzip(packed: bytes) -> bytes:
    try:
        # Measured first, keeping nothing, so that a bomb never takes memory.
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
            while stream.read(4 * MIB):
                enforce_unpacked(stream.tell(), len(packed))
        return gzip.decompress(packed)
    except (OSError, EOFError, zlib.error) as error:
        raise RefusalError("unreadable_file", f"It does not unpack: {error}.") from error


def is_binary(head: bytes) -> bool:
    controls = len(head.translate(None, _NOT_CONTROL))
    return controls > 2 + len(head) // 50 and _wide_encoding(head) is None


def to_utf8(data: bytes, stated_encoding: str | None) -> tuple[bytes, bool]:
    """The text, and whether its encoding had to be assumed."""
    is_assumed = False
    if data.startswith(codecs.BOM_UTF8):
        data, stated_encoding = data[len(codecs.BOM_UTF8) :], None
    if wide := _wide_encoding(data[:SNIFFED_BYTES]):
        data = _recode(data, wide)
    elif not data.isascii() and not _is_utf8(data):
        is_assumed = stated_encoding is None
        data = _recode(data, stated_encoding or "utf-8", _FALLBACK if is_assumed else "strict")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, is_assumed


def encoding_of(data: bytes, stated: str | None) -> str:
    if wide := _wide_encoding(data[:SNIFFED_BYTES]):
        return wide
    return "utf-8" if _is_utf8(data) else stated or "windows-1252 (assumed)"


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if b"\0" not in head:
        return None
    # With no mark, UTF-16 shows as a zero in every other byte of a header.
    even, odd = head[0:16:2], head[1:16:2]
    if not any(odd) and all(even):
        return "utf-16-le"
    return "utf-16-be" if not any(even) and all(odd) and odd else None


def _is_utf8(data: bytes) -> bool:
    decoder, view = codecs.getincrementaldecoder("utf-8")(), memoryview(data)
    try:
        for start in range(0, len(data), 16 * MIB):
            decoder.decode(view[start : start + 16 * MIB])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _recode(data: bytes, encoding: str, errors: str = "strict") -> bytes:
    try:
        return data.decode(encoding, errors).encode()
    except UnicodeError as error:
        raise RefusalError("unreadable_file", f"It is not valid {encoding}: {error}.") from error


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Reads only the bytes that are not UTF-8, so that a file edited on two systems survives."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_FALLBACK, _as_windows_1252)
