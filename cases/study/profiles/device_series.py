"""The series of users' devices, read as a study's own are."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import ValidationError

from cases.common.arrays import Floats
from cases.common.errors import InputError
from cases.series.catalog import Catalog
from cases.series.keys import SeriesValue
from cases.study.attachments import detach
from cases.study.keys import Settings
from cases.study.profiles.period import Period
from cases.study.profiles.values import value_on_grid
from cases.study.toml_file import StudyFile
from cases.system import UserDevice

Sources = dict[str, tuple[str, list[SeriesValue]]]  # by key: whose it is, and one for each unit


def attach_series(file: StudyFile, devices: Sequence[UserDevice]) -> tuple[StudyFile, Sources]:
    """Their frames become files of the study, which are hashed and stored."""
    files = dict(file.attached)
    sources: Sources = {}
    for device in devices:
        where = f"The device '{device.name}'"
        for key, source in device.series.items():
            each = (
                [own for _, own in source.items()] if isinstance(source, pd.DataFrame) else [source]
            )
            keys = [detach(own, files, where, f"{key} {at}") for at, own in enumerate(each, 1)]
            try:
                sources[key] = where, [SeriesValue.model_validate(own) for own in keys]
            except ValidationError as error:
                first = error.errors()[0]
                raise InputError(
                    f"{where}: its series has a wrong key {first['loc'][0]!r} ({first['msg']}). "
                    'Write it as {"file": "needs.csv", "column": "mw"}.'
                ) from None
    return replace(file, attached=files), sources


def load_series(
    sources: Sources, settings: Settings, catalog: Catalog, period: Period
) -> dict[str, Floats]:
    series = {}
    for key, (where, values) in sources.items():
        try:
            columns = [
                value_on_grid(value, settings, catalog, period, "series", (-np.inf, np.inf))
                for value in values
            ]
        except InputError as error:
            raise InputError(f"{where}: {error}") from error
        series[key] = np.column_stack(columns)
    return series
