"""A page of sections as one HTML file, with the chart library inside it."""

import html
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from simulator.folders.atomic import write_text
from simulator.report.amounts import in_currency

Table = tuple[Sequence[str], Sequence[Sequence[str]]]  # header and rows
_LEAST_CONTENTS = 6


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    figure: Any = None
    table: Table | None = None
    items: Sequence[str] = ()
    code: str = ""
    has_cards: bool = False  # on a narrow screen, each row of its table becomes a card
    is_folded: bool = False


@dataclass(frozen=True)
class Page:
    title: str
    answer: str
    sections: list[Section] = field(default_factory=list)
    subtitle: str = ""
    currency: str = "$"


def render(page: Page, template: str = "page.html") -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda text: in_currency(text, page.currency) if type(text) is str else text,
    )
    titled = [section for section in page.sections if section.title]
    is_long = len(titled) >= _LEAST_CONTENTS and not any(each.is_folded for each in titled)
    contents = titled if is_long else []
    return environment.get_template(template).render(
        page=page, contents=contents, library=_library, data=_data
    )


def in_money(figure: Any, currency: str) -> Any:
    """The chart, with that sign in its labels."""

    def changed(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: changed(each) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return [changed(each) for each in value]
        return in_currency(value, html.escape(currency)) if isinstance(value, str) else value

    return figure if currency == "$" else type(figure)(changed(figure.to_dict()))


def write_page(path: Path, page: Page) -> None:
    write_text(path, render(page))


def _library() -> Markup:
    from plotly.offline import get_plotlyjs

    return Markup(get_plotlyjs())


def _data(figure: Any) -> Markup:
    """With no `<` left, no name in it can close the script element."""
    return Markup(figure.to_json().replace("<", "\\u003c").replace("\\u002f", "/"))
