"""The one place where a user's file becomes bytes, and bytes become text."""

import codecs
from pathlib import Path

from cases.common.errors import InputError, suggest
from cases.common.limits import MB
from cases.common.operating_system import CLOSE_IT, may_be_open_elsewhere

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        if not path.is_file():
            raise InputError(f"{path}: no such file. {_nearest_file(path)}")
        size = path.stat().st_size
        if size > limit_bytes:
            raise InputError(
                f"{path} has {size / MB:,.0f} MB, past the limit of {limit_bytes / MB:,.0f} MB "
                "for this kind of file. Split it, or leave out what the study does not need."
            )
        data = path.read_bytes()
    except OSError as error:
        cure = f" {CLOSE_IT}." if may_be_open_elsewhere(error) else ""
        raise InputError(f"{path} cannot be read: {error.strerror}.{cure}") from error
    if not data.strip():
        raise InputError(f"{path} is empty. Save or download it again.")
    return data


def decode(data: bytes) -> tuple[str, str]:
    """The text, with every line ending in a line feed, and the name of its encoding."""
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        encoding = _code_page(data) if encoding.startswith("utf-8") else encoding
        text = data.removeprefix(codecs.BOM_UTF8).decode(encoding, errors="replace")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").rstrip("\x1a\x00"), encoding


def _marked_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark: digits and separators leave every other byte zero.
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _code_page(data: bytes) -> str:
    """Western European, unless that reads as runs of accented letters, as other scripts do."""
    lines = [line for line in data[:1_000_000].splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:200])
    as_utf8 = sample.decode(errors="replace")
    if 10 * as_utf8.count("\ufffd") < sum(not letter.isascii() for letter in as_utf8):
        return "utf-8"  # with a stray byte
    high = [byte > 127 for byte in sample]
    in_runs = sum(a and b and c for a, b, c in zip(high, high[1:], high[2:], strict=False))
    if in_runs <= 0.2 * sum(high):
        return "cp1252"
    from charset_normalizer import from_bytes

    usual = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5", "cp1255", "cp1256"]
    best = from_bytes(sample, cp_isolation=usual).best()
    return best.encoding if best else "cp1252"


def _nearest_file(path: Path) -> str:
    names = sorted(p.name for p in path.parent.glob("*")) if path.parent.is_dir() else []
    hint = suggest(path.name, names)
    return hint if hint.startswith("Did") else "Check the path."
