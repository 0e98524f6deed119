"""The portable path's vector operations, in each of their three forms."""

import shutil
import subprocess
from pathlib import Path

import pytest

BUILDS = {
    "this processor": (["cc"], []),
    "plain C": (["cc", "-DATNX_PLAIN_C"], []),
    "NEON, emulated": (["aarch64-linux-gnu-gcc", "-static"], ["qemu-aarch64"]),
}


@pytest.mark.parametrize("build", BUILDS)
def test_lane_operations_agree_with_plain_c(build, root, tmp_path):
    compiler, emulator = BUILDS[build]
    if missing := [tool for tool in (compiler[0], *emulator) if not shutil.which(tool)]:
        pytest.skip(f"{missing[0]} is not installed")
    source, program = Path(__file__).with_name("lanes_check.c"), tmp_path / "check"
    headers = f"-I{root / 'atnx' / '_ext'}"
    subprocess.run([*compiler, "-O2", headers, source, "-o", program, "-lm"], check=True)
    checked = subprocess.run([*emulator, program], capture_output=True, text=True, check=False)
    assert (checked.returncode, checked.stdout) == (0, "")
