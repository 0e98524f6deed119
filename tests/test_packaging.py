"""The package as a user gets it, and the direction of its imports."""

import inspect
import os
import shutil
import subprocess
import sys
from importlib import import_module

import pytest

import atnx
from atnx._released import MOVED


def call(*words, cwd, **environment):
    done = subprocess.run(
        list(map(str, words)), cwd=cwd, env=os.environ | environment, capture_output=True
    )
    assert done.returncode == 0, (done.stdout + done.stderr).decode(errors="replace")[-3000:]
    return done.stdout.decode(errors="replace")


def test_import_is_light(root):
    loaded = call(
        sys.executable, "-c", "import atnx, sys; atnx.simulate; print(*sys.modules)", cwd=root
    ).split()
    assert "atnx.simulation" in loaded
    assert not {"sympy", "matplotlib", "ipywidgets"} & set(loaded)


@pytest.mark.slow
def test_a_wheel_built_from_the_sdist_runs_outside_the_checkout(root, tmp_path):
    source, target = tmp_path / "source", tmp_path / "installed"
    built = shutil.ignore_patterns(
        ".*", "build", "dist", "*.egg-info", "*.so", "*.pyd", "__pycache__"
    )
    shutil.copytree(root, source, ignore=built)
    # Asked for neither, `build` makes the sdist, and then the wheel from the sdist.
    # It need only run with this NumPy, which may be older than a released wheel is built with.
    here = ["--no-isolation", "--skip-dependency-check"]
    call(sys.executable, "-m", "build", *here, cwd=source, PYTHONPATH="")
    (wheel,) = (source / "dist").glob("*.whl")
    install = ["install", "--no-deps", "--no-index", "--target", target, wheel]
    call(sys.executable, "-m", "pip", *install, cwd=tmp_path, PYTHONPATH="")

    def modules(folder):
        return {path.relative_to(folder) for path in (folder / "atnx").rglob("*.py")}

    assert modules(target) == modules(source)
    assert (target / "atnx/py.typed").exists()
    assert {path.name.split("-")[0] for path in target.iterdir()} <= {"atnx", "bin", "Scripts"}
    shutil.rmtree(source)
    outside = {"cwd": tmp_path, "PYTHONPATH": str(target)}
    where = "import atnx._ext.years as core; print(core.__file__)"
    assert call(sys.executable, "-c", where, **outside).startswith(str(target))
    (script,) = [*target.glob("bin/atnx*"), *target.glob("Scripts/atnx*")]
    assert "Died out: none" in call(script, "run", "demo", "--years", "4", **outside)
    assert (tmp_path / "atnx-run/biomass.png").exists()


@pytest.mark.parametrize(
    ("words", "unused"),
    [
        ("--help", {"numpy"}),
        ("--version", {"numpy"}),
        ("check demo", {"matplotlib", "sympy", "loky"}),
    ],
)
def test_a_command_imports_only_what_it_uses(root, words, unused):
    code = "import atexit, sys, atnx.cli; atexit.register(lambda: print(*sys.modules))"
    code += "; atnx.cli.main()"
    loaded = call(sys.executable, "-c", code, *words.split(), cwd=root).split()
    assert "atnx.cli" in loaded
    assert not unused & set(loaded)


@pytest.mark.parametrize(("former", "now"), MOVED.items())
def test_a_module_that_moved_is_found_where_it_was(former, now):
    names = {name: value for name, value in vars(import_module(now)).items() if name[0] != "_"}
    assert names.items() <= vars(import_module(former)).items()


def test_every_public_name_is_there():
    for name in dir(atnx):
        if inspect.ismodule(package := getattr(atnx, name)):
            assert [n for n in getattr(package, "__all__", ()) if not hasattr(package, n)] == []
