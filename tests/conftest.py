import functools
import shutil

import pytest
from hypothesis import settings

import simulator
from tests.helpers import call, write_study

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")


@pytest.fixture
def cli(capsys):
    return functools.partial(call, capsys)


@pytest.fixture(scope="session")
def small_run(tmp_path_factory):
    """A finished run of six hours. Tests that change it take `run_copy`."""
    folder = tmp_path_factory.mktemp("small")
    return simulator.simulate(write_study(folder), folder / "run")


@pytest.fixture
def run_copy(small_run, tmp_path):
    return shutil.copytree(small_run.folder, tmp_path / "copy")
