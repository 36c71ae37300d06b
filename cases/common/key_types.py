"""The kinds of value that a key may have, and the base of every table of keys."""

import re
from datetime import date, datetime
from numbers import Integral
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from cases.common.clock import find_zone


def _refuse_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("a number is needed, not true or false")
    return value


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _as_text(value: object) -> object:
    if isinstance(value, date | datetime):
        return value.isoformat()
    return str(value) if type(value) is int else value


def _as_bus(value: object) -> int | str:
    """A number where it reads as one, so that 7 and "7" are one bus."""
    text = "" if isinstance(value, bool) else str(value).strip()
    if isinstance(value, float) and value.is_integer():
        text = str(int(value))
    elif not text or not isinstance(value, str | Integral):
        raise ValueError("a bus's number or name is needed")
    return int(text) if re.fullmatch(r"0|[1-9][0-9]{0,17}", text) else text


def _known_zone(name: str) -> str:
    find_zone(name)
    return name


Number = Annotated[float, BeforeValidator(_refuse_boolean), Field(gt=-1e12, lt=1e12)]
Amount = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Whole = Annotated[int, BeforeValidator(_refuse_boolean), Field(ge=0, lt=2**63)]
Wholes = Annotated[list[Whole], BeforeValidator(_as_list)]
Text = Annotated[str, BeforeValidator(_as_text), Field(min_length=1)]
Texts = Annotated[list[Text], BeforeValidator(_as_list), Field(min_length=1)]
Bus = Annotated[int | str, BeforeValidator(_as_bus)]
Buses = Annotated[list[Bus], BeforeValidator(_as_list)]
Zone = Annotated[str, AfterValidator(_known_zone)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True)

    def _check_one_of(self, *keys: str, required: bool) -> None:
        given = sum(getattr(self, key) is not None for key in keys)
        if given > 1 or (required and not given):
            raise ValueError(
                f"give {'exactly' if required else 'at most'} one of {', '.join(keys)}"
            )
