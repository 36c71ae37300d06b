"""The package as a user meets it: from a script or a folder of their own."""

import importlib.metadata
import os
import re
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
    documented = (ROOT / "docs" / "how-to" / "python.md").read_text("utf-8")
    assert set(re.findall(r"windshift\.(\w+)", documented)) <= set(windshift.__all__)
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


def users_own(folder, name):
    """A module, or a package if the name has no suffix. Running it would show."""
    path = folder / name
    file = path if path.suffix else path / "__init__.py"
    file.parent.mkdir(exist_ok=True)
    file.write_text("print('mine')\n")
    return path


CLASHES = [name + end for name in ("cases", "optimizer", "scenarios") for end in (".py", "")]


@pytest.mark.parametrize(
    ("package", "name"),
    [("windshift", name) for name in (*CLASHES, "simulator.py", "simulator")]
    + [("simulator", name) for name in CLASHES],
)
def test_a_users_file_of_our_name_is_named(tmp_path, package, name):
    path = users_own(tmp_path, name)
    (tmp_path / "script.py").write_text(f"import {package}\n")
    done = python(tmp_path.parent, tmp_path / "script.py")
    assert done.stderr.splitlines()[-1].startswith(f"ImportError: {path} hides")
    assert f"Rename it, as to my_{name}," in done.stderr
    assert done.stdout == ""


@pytest.mark.parametrize("name", ["scenarios.py", "cases", "simulator.py"])
def test_a_clash_in_the_working_folder_is_bad_input(tmp_path, name):
    path = users_own(tmp_path, name)
    done = python(tmp_path, "-m", "windshift", "run", "--days", "1")
    assert done.returncode == 2
    assert done.stderr.startswith(f"error: {path} hides")


@pytest.mark.parametrize(
    "code",
    [
        "import os; os.chdir('work'); import optimizer, windshift",
        "import os, windshift; os.chdir('work'); windshift.simulate",
    ],
)
def test_a_clash_is_named_whichever_comes_first(tmp_path, code):
    (tmp_path / "work").mkdir()
    path = users_own(tmp_path / "work", "optimizer.py")
    assert f"ImportError: {path} hides" in python(tmp_path, "-c", code).stderr


def test_data_folders_of_our_names_do_no_harm(tmp_path):
    for name in ("cases", "optimizer", "scenarios", "simulator", "windshift"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "data.csv").write_text("1\n")
    done = python(tmp_path, "-m", "windshift", "four-bus", "--days", "0.125", "--out", "run")
    assert done.returncode == 0, done.stderr


def test_a_script_named_windshift_can_still_import_simulator(tmp_path):
    (tmp_path / "windshift.py").write_text("import simulator\nprint(simulator.Window.__name__)\n")
    assert python(tmp_path, "windshift.py").stdout == "Window\n"
