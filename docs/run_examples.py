"""Run the manual's examples, and write their output, pictures and notebook anew.

    python -m docs.run_examples [PAGE ...]

A comment on the line before a block or a picture says what it is:

    <!-- save as NAME -->       a file that the example needs
    <!-- output [LINES] -->     what the block before it prints, or the first lines of that
    <!-- picture of FILE -->    the first screen of a page that the example wrote
"""

import io
import json
import re
import shlex
import shutil
import sys
from contextlib import chdir, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

from simulator.cli import main as windshift

DOCS = Path(__file__).parent.resolve()
PAGES = [DOCS / "first-run.md", *sorted((DOCS / "examples").glob("*.md"))]
NOTEBOOK = DOCS / "examples" / "pypsa.ipynb"
BLOCK = re.compile(r"(?:<!-- ([^\n]*) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
_PICTURE = re.compile(r"<!-- picture of (\S+) -->\n!\[.*\]\((\S+)\)")


def run(text):
    """The page with its output as it is now. The example's files go to the working folder."""
    names, printed = {}, io.StringIO()

    def step(block):
        nonlocal printed
        note, language, code = block[1] or "", block[2], block[3]
        if note.startswith("save as"):
            Path(note.split()[-1]).write_text(code, "utf-8")
        elif note.startswith("output"):
            lines = printed.getvalue().strip("\n").splitlines()[: int(note[6:] or 1000)]
            shown = "\n".join(line.rstrip() for line in lines)
            return f"<!-- {note} -->\n```text\n{shown}\n```"
        elif language in ("python", "sh"):
            with redirect_stdout(printed := io.StringIO()):
                exec(code, names) if language == "python" else _run_commands(code)
        return block[0]

    return BLOCK.sub(step, text)


def _run_commands(code):
    for command in re.findall(r"^windshift (.*)", code, re.MULTILINE):
        try:
            windshift(shlex.split(command))
        except SystemExit as end:
            if end.code:
                raise RuntimeError(f"windshift {command} ended with status {end.code}") from end


def notebook(text):
    cells, at = [], 0
    for block in [*BLOCK.finditer(text), None]:
        prose = _PICTURE.sub("", text[at : block and block.start()]).strip()
        if prose := re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", prose):
            cells.append({"cell_type": "markdown", "source": prose})
        if block and block[2] == "python":
            code = {"cell_type": "code", "source": block[3].strip()}
            cells.append(code | {"execution_count": None, "outputs": []})
        at = block and block.end()
    cells = [cell | {"metadata": {}} for cell in cells]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    content = {"cells": cells, "metadata": kernel, "nbformat": 4, "nbformat_minor": 4}
    return json.dumps(content, indent=1) + "\n"


def _take_pictures(page):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        for source, picture in _PICTURE.findall(page.read_text("utf-8")):
            tab = browser.new_page(viewport={"width": 1100, "height": 760}, offline=True)
            tab.goto(Path(source).resolve().as_uri())
            tab.wait_for_timeout(3000)  # charts are drawn as they come into view
            is_report = source.endswith("report.html")
            shown = tab if is_report else tab.locator(".plotly-graph-div")
            shown.screenshot(path=page.parent / picture)


def main(*pages):
    for page in [Path(name).resolve() for name in pages] or PAGES:
        with TemporaryDirectory() as scratch:
            (folder := Path(scratch, "example")).mkdir()  # a study.toml is named by its folder
            with chdir(folder):
                page.write_text(run(page.read_text("utf-8")), "utf-8")
                _take_pictures(page)
    NOTEBOOK.write_text(notebook(NOTEBOOK.with_suffix(".md").read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
