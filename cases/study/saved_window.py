"""A study's window as a document, from which `solve` can take it up again."""

from typing import Any

from cases.common.serialization import to_plain
from cases.study.equipment.saved_units import Units
from cases.study.loading import Study
from cases.study.window_files import WINDOW_FORMAT
from cases.window import Window


def window_document(study: Study, window: Window) -> dict[str, Any]:
    """What a `window_file` holds."""
    document = {"format_version": WINDOW_FORMAT, "window": to_plain(window)}
    system = study.system
    is_described = not (system.series_units or system.constraints.names)
    if study.case.units or study.settings.generators.file or not is_described:
        units = Units(
            system.generators,
            system.commitment,
            system.reserves,
            system.redispatch,
            system.outages,
            system.series_units,
            system.constraints,
        )
        document["units"] = to_plain(units)
    return document
