"""Compile every Cython kernel under tvcli/. The rest of the build is in pyproject.toml."""

import os
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CORES = os.cpu_count() or 1
CHECKED = bool(os.environ.get("TVCLI_BOUNDS_CHECK"))
# Cython's memoryview support, compiled once instead of once in every kernel module.
RUNTIME = "tvcli.solvers._runtime"


class BuildKernels(build_ext):
    """Build in parallel, with the flags that let the row loops vectorise."""

    def build_extensions(self) -> None:
        self.parallel = self.parallel or CORES
        flags = []
        if self.compiler.compiler_type == "unix":
            # Never -ffast-math or -march=native: results keep to IEEE, and wheels run anywhere.
            flags = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math"]
            if "gcc" in os.environ.get("CC", sysconfig.get_config_var("CC")):
                flags += ["--param", "vect-max-version-for-alias-checks=60"]
        for extension in self.extensions:
            extension.extra_compile_args = flags
        super().build_extensions()


if __name__ == "__main__":  # cythonize's worker processes may import this file again
    kernels = [
        Extension(".".join(source.with_suffix("").parts), [str(source)], include_dirs=["."])
        for source in sorted(Path("tvcli").rglob("*.pyx"))
    ]
    setup(
        cmdclass={"build_ext": BuildKernels},
        ext_modules=cythonize(
            [*kernels, Extension(RUNTIME, ["tvcli/solvers/_runtime.c"])],
            nthreads=CORES,
            shared_utility_qualified_name=RUNTIME,
            compiler_directives={
                "language_level": 3,
                "boundscheck": CHECKED,
                "initializedcheck": CHECKED,
                "wraparound": False,
                "cdivision": True,
            },
        ),
    )
