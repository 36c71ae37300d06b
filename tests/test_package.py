"""The package as a user meets it: from a script or a folder of their own."""

import importlib.metadata
import os
import subprocess
import sys

import pytest

import simulator
import windshift
from tests.helpers import ROOT


def python(folder, *arguments):
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )


def test_every_public_name_can_be_imported():
    assert windshift.__all__ == simulator.__all__
    for name in simulator.__all__:
        assert getattr(simulator, name).__name__ == name
        assert getattr(windshift, name) is getattr(simulator, name)
        assert name in dir(windshift)
    with pytest.raises(AttributeError, match="'windshift' has no attribute 'simulat'"):
        _ = windshift.simulat


def test_importing_loads_nothing_heavy(tmp_path):
    done = python(tmp_path, "-c", "import sys, windshift; print('numpy' in sys.modules)")
    assert done.stdout == "False\n"


def test_the_version_is_the_same_everywhere(cli, tmp_path):
    assert windshift.__version__ == importlib.metadata.version("windshift")
    line = f"windshift {windshift.__version__}\n"
    assert cli("--version").out == line
    assert "--version" in cli("--help").out
    assert python(tmp_path, "-m", "windshift", "--version").stdout == line
