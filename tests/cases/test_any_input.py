"""Whatever a file holds, its reader gives a result or our own error."""

import contextlib

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from cases.common.errors import InputError
from cases.common.files import decode
from cases.series.bundle import read_bundle
from cases.series.keys import FileKeys
from cases.study.toml_file import parse_toml, validate
from optimizer.network.lossless import Grid
from tests.cases.test_networks import QUIRKS, two_buses
from tests.cases.test_series import WAYS
from tests.helpers import ROOT, system_of

PIECES = [
    *"\n,;\t\"'[](){}:=-+./%^e0 \x00é²", "...", "NaN", "Inf", "1e999", "99999999999999999999",
    "end", "if ", "mpc.bus", "24:00", "2021-03-28 02:30", "0001-01-01", "T", "Z", "-1", "٣",
]  # fmt: skip
SERIES = [
    way if isinstance(way, bytes) else way.encode() for way in WAYS.values() if not callable(way)
]
CASES = [text.encode() for text, _ in QUIRKS.values()]
CASES.append(
    two_buses(after="k = 2;\nif k\nmpc.bus(:, [3 4]) = mpc.bus(:, 3:4) / k^2;\nend").encode()
)
STUDIES = [path.read_bytes() for path in sorted((ROOT / "cases" / "studies").iterdir())]
EXAMPLES = 500


@st.composite
def spoiled(draw, originals):
    data = draw(st.sampled_from(originals))
    data = data[: draw(st.sampled_from([None, None, None, 40, 90, 300]))]
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, min(len(data), draw(st.sampled_from([150, 10**6])))))
        piece = draw(st.sampled_from(PIECES).map(str.encode) | st.binary(max_size=3))
        data = data[:at] + piece + data[at + draw(st.integers(0, 8)) :]
    return data


@settings(max_examples=EXAMPLES)
@given(
    spoiled(SERIES) | st.lists(st.sampled_from(PIECES)).map(lambda p: "".join(p).encode()),
    st.sampled_from(
        [{}, {"timezone": "Europe/Berlin"}, {"timezone": "Europe/Paris", "stamps": "end"}]
    ),
)
def test_series_reader(data, keys):
    with contextlib.suppress(InputError):
        files = read_bundle([("file", data)], FileKeys(**keys))
        for series in (series for file in files for series in file.series.values()):
            assert np.all(np.diff(series.times) >= 0)
            assert series.step > 0
            assert not np.isinf(series.values).any()


@settings(max_examples=EXAMPLES)
@given(spoiled(CASES) | st.binary())
def test_network_reader(data):
    with contextlib.suppress(InputError):
        system = system_of(decode(data)[0])
        assert np.isfinite(system.network.susceptance_mw).all()
        assert np.all(system.generators.min_mw <= system.generators.max_mw)
        assert Grid(system.network).islands >= 1


@settings(max_examples=EXAMPLES)
@given(spoiled(STUDIES))
def test_study_reader(data):
    with contextlib.suppress(InputError):
        assert validate(parse_toml(decode(data)[0], "file"), "file").hours >= 1
