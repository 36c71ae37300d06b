"""Amounts as text, rounded to what is known of them."""

import math
import re

_DIGITS, _MARGIN_DIGITS = 3, 2  # significant


def in_currency(text: str, currency: str) -> str:
    """With the study's sign wherever ours stands for money. It is a label, and converts nothing."""
    sign = currency + " " * currency[-1].isalpha()
    text = re.sub(r"(?<![A-Za-z])\$(?=\d)", lambda _: sign, text)
    return re.sub(r"(?<![^\s(])\$(?![^\s/),:])", lambda _: currency, text)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def dollars(value: float) -> str:
    """A cost, which is a fact."""
    digits = 2 if 0.005 <= abs(value) < 100 else 0
    return f"{'-' if value <= -0.005 else ''}${abs(value):,.{digits}f}"


def about(value: float) -> str:
    """A saving. Another seed would change its later digits."""
    return _rounded(value, _decimals(value, _DIGITS))


def give_or_take(value: float, low: float, high: float) -> str:
    half = (high - low) / 2
    decimals = min(_decimals(half, _MARGIN_DIGITS), _decimals(value, _DIGITS + 1))
    return f"{_rounded(value, decimals)} ± {_rounded(half, _decimals(half, _MARGIN_DIGITS))}"


def between(low: float, high: float) -> str:
    """An end that is near zero keeps a digit, and so its sign."""
    decimals = _decimals((high - low) / 2, _MARGIN_DIGITS)
    return " to ".join(_rounded(end, max(decimals, _decimals(end, 1))) for end in (low, high))


def share(percent: float | None) -> str:
    if percent is None:
        return "n/a"
    decimals = min(max(_decimals(percent, _MARGIN_DIGITS), 0), 3)
    return f"{round(percent, decimals) + 0.0:.{decimals}f}%" if abs(percent) >= 5e-4 else "0%"


def _decimals(value: float, digits: int) -> int:
    return digits - 1 - math.floor(math.log10(abs(value))) if value else 9


def _rounded(value: float, decimals: int) -> str:
    value = round(value, min(decimals, 2))
    cents = 2 if decimals > 0 and value % 1 else 0
    return f"{'-' if value < 0 else ''}${abs(value):,.{cents}f}"
