"""Turns a text file's bytes into UTF-8 with `\\n` line ends."""

import codecs
import gzip
import io
import zlib

from .limits import MIB, FileRejectedError, enforce_unpacked_size

SAMPLE_BYTES = 4096  # of a file's start, from which its kind and encoding are judged
_CHUNK_BYTES = 4 * MIB
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252_FALLBACK = "biofuel_mrv.windows_1252"  # the name of our handler of decoding errors
_TEXT_BYTES = b"\t\n\f\r\x1a\x1b" + bytes(range(ord(" "), 256))
# Text may have this many control characters, and one more in every so many bytes.
_CONTROLS_ALLOWED = 2
_BYTES_PER_CONTROL = 50


def gunzip(packed: bytes) -> bytes:
    """Returns the content of a gzip file."""
    try:
        # A first pass only measures it, so that a decompression bomb never takes memory.
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
            while stream.read(_CHUNK_BYTES):
                enforce_unpacked_size(stream.tell(), len(packed))
        return gzip.decompress(packed)
    except (OSError, EOFError, zlib.error) as error:
        raise FileRejectedError("unreadable_file", f"It does not unpack: {error}.") from error


def is_binary(data: bytes) -> bool:
    """Returns whether the data starts with too many control characters to be text."""
    sample = data[:SAMPLE_BYTES]
    controls = len(sample.translate(None, delete=_TEXT_BYTES))
    allowed = _CONTROLS_ALLOWED + len(sample) // _BYTES_PER_CONTROL
    return controls > allowed and _utf16_or_32(sample) is None


def to_utf8(data: bytes, stated_encoding: str | None) -> tuple[bytes, bool]:
    """Returns the text in UTF-8, and whether it had to be assumed to be Windows-1252.

    `stated_encoding` applies only to a file that is not Unicode.
    """
    is_assumed = False
    if data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
        stated_encoding = None
    if wide_encoding := _utf16_or_32(data):
        data = _recode(data, wide_encoding)
    elif not _is_utf8(data):
        if stated_encoding is None:
            is_assumed = True
            data = _recode(data, "utf-8", errors=_WINDOWS_1252_FALLBACK)
        else:
            data = _recode(data, stated_encoding)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, is_assumed


def describe_encoding(data: bytes, stated_encoding: str | None) -> str:
    """Returns the name of the encoding in which `to_utf8` reads the data."""
    if wide_encoding := _utf16_or_32(data):
        return wide_encoding
    if _is_utf8(data):
        return "utf-8"
    return stated_encoding or "windows-1252 (assumed)"


def _utf16_or_32(data: bytes) -> str | None:
    """Returns the encoding if it is UTF-16 or UTF-32, and otherwise None."""
    sample = data[:SAMPLE_BYTES]
    for mark, encoding in _BYTE_ORDER_MARKS:
        if sample.startswith(mark):
            return encoding
    if b"\0" not in sample:
        return None
    # With no mark, UTF-16 shows as a zero in every other byte of the first eight letters.
    even_bytes, odd_bytes = sample[0:16:2], sample[1:16:2]
    if all(even_bytes) and not any(odd_bytes):
        return "utf-16-le"
    if odd_bytes and all(odd_bytes) and not any(even_bytes):
        return "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    view = memoryview(data)
    try:
        for start in range(0, len(data), _CHUNK_BYTES):
            decoder.decode(view[start : start + _CHUNK_BYTES])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _recode(data: bytes, encoding: str, errors: str = "strict") -> bytes:
    try:
        return data.decode(encoding, errors).encode()
    except UnicodeError as error:
        problem = f"It is not valid {encoding}: {error}."
        raise FileRejectedError("unreadable_file", problem) from error


def _decode_as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Returns the bytes that are not UTF-8 as Windows-1252, and the position after them.

    The rest stays UTF-8, so that a file that was edited on two systems still reads correctly.
    """
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WINDOWS_1252_FALLBACK, _decode_as_windows_1252)
