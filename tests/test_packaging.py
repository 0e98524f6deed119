"""The package as a user gets it, and the direction of its imports."""

import os
import shutil
import subprocess
import sys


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


def test_a_wheel_built_from_the_sdist_runs_outside_the_checkout(root, tmp_path):
    source, target = tmp_path / "source", tmp_path / "installed"
    built = shutil.ignore_patterns(
        ".*", "build", "dist", "*.egg-info", "*.so", "*.pyd", "__pycache__"
    )
    shutil.copytree(root, source, ignore=built)
    # Asked for neither, `build` makes the sdist, and then the wheel from the sdist.
    call(sys.executable, "-m", "build", "--no-isolation", cwd=source, PYTHONPATH="")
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
