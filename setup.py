"""Build the Cython modules in ``atnx/_ext``; everything else is in ``pyproject.toml``."""

import sys
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

EXT = Path("atnx/_ext")
C_SOURCES = {"flows": [EXT / "kernels_portable.c", EXT / "kernels_avx2.c"]}

# No -march and no fast-math: vector code is chosen at run time, and NaN must stay detectable.
FLAGS = ["/O2"] if sys.platform == "win32" else ["-O3", "-g0", "-fno-math-errno"]

extensions = [
    Extension(
        f"atnx._ext.{source.stem}",
        [path.as_posix() for path in (source, *C_SOURCES.get(source.stem, ()))],
        include_dirs=[EXT.as_posix(), numpy.get_include()],
        depends=[header.as_posix() for header in sorted(EXT.glob("*.h"))],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        extra_compile_args=FLAGS,
    )
    for source in sorted(EXT.glob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
        },
    ),
    options={"build_ext": {"parallel": True}},
)
