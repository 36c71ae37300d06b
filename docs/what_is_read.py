"""Write reference/what-is-read.md from the readers' tables: python -m docs.what_is_read"""

from pathlib import Path

from cases.networks import pandapower_schema
from cases.networks.pypsa import schema as pypsa_schema
from cases.networks.schema import Schema

PAGE = Path(__file__).parent / "reference" / "what-is-read.md"
_OPENING = """# What is read

What is left out is named in a warning when it is set, with the MW that it touches. So is an
attribute of a newer release. Those not listed bear only on an expansion, a picture, a fault study
or reactive power.
"""


def page() -> str:
    formats = {"PyPSA": pypsa_schema.SCHEMA, "pandapower": pandapower_schema.SCHEMA}
    return _OPENING + "".join(f"\n## {name}\n\n{_table(own)}" for name, own in formats.items())


def _table(schema: Schema) -> str:
    rows = ["| component | modelled | left out |", "|---|---|---|"]
    for name, own in schema.components.items():
        rows.append(f"| `{name}` | {_names(own.modelled)} | {_names(' '.join(own.meanings))} |")
    rows.append(f"| {_names(' '.join(schema.left_out))} | | all |")
    return "\n".join(rows) + "\n"


def _names(names: str) -> str:
    return ", ".join(f"`{name}`" for name in names.split())


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
