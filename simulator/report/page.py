"""A page of sections as one HTML file, with the chart library inside it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from simulator.folders.atomic import write_text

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


@dataclass(frozen=True)
class Page:
    title: str
    answer: str
    sections: list[Section] = field(default_factory=list)
    subtitle: str = ""


def render(page: Page, template: str = "page.html") -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    titled = [section for section in page.sections if section.title]
    contents = titled if len(titled) >= _LEAST_CONTENTS else []
    return environment.get_template(template).render(
        page=page, contents=contents, library=_library, data=_data
    )


def write_page(path: Path, page: Page) -> None:
    write_text(path, render(page))


def _library() -> Markup:
    from plotly.offline import get_plotlyjs

    return Markup(get_plotlyjs())


def _data(figure: Any) -> Markup:
    """With no `<` left, no name in it can close the script element."""
    return Markup(figure.to_json().replace("<", "\\u003c").replace("\\u002f", "/"))
