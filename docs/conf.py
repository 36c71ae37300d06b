"""The manual's site: sphinx-build -W docs site"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from docutils import nodes
from latex2mathml.converter import convert

from simulator.version import __version__

project, release = "Windshift", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx_external_toc"]
external_toc_path = "contents.yml"
html_theme, html_title, html_show_copyright = "furo", "Windshift", False
myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_space = myst_dmath_allow_digits = False  # so that prices stay text
myst_heading_anchors = 3
default_role = "code"  # docstrings quote names as Markdown does
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
html_math_renderer = "mathml"  # which browsers typeset themselves, with no script to fetch


def visit_math(translator, node):
    is_block = isinstance(node, nodes.math_block)
    markup = convert(node.astext(), display="block" if is_block else "inline")
    translator.body.append(f'<div class="math">{markup}</div>' if is_block else markup)
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (visit_math, None), (visit_math, None))
