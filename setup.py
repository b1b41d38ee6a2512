"""Compile every Cython kernel under tvcli/. The rest of the build is in pyproject.toml."""

import os
import subprocess
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CORES = os.cpu_count() or 1
CHECKED = bool(os.environ.get("TVCLI_BOUNDS_CHECK"))
# Cython's memoryview support, compiled once instead of once in every kernel module.
RUNTIME = "tvcli.solvers._runtime"

# Never -ffast-math or -march=native: results keep to IEEE, and wheels run on any processor.
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math"]
# A loop over many rows vectorises only if the compiler may check at run time that none overlap.
GCC_FLAGS = ["--param", "vect-max-version-for-alias-checks=60"]
CLANG_FLAGS = ["-mllvm", "-runtime-memory-check-threshold=60"]
# Cython marks inline functions as `unused` for Clang, which then refuses to clone them for AVX2.
CLANG_FLAGS += ["-DCYTHON_INLINE=inline"]


class BuildKernels(build_ext):
    """Build in parallel, with the flags that let the row loops vectorise."""

    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "msvc":
            raise SystemExit("the kernels need GCC or Clang; on Windows, use WSL")
        self.parallel = self.parallel or CORES
        # On macOS, the command `gcc` runs Clang.
        version = subprocess.check_output([*self.compiler.compiler, "--version"], text=True)
        for extension in self.extensions:
            extension.extra_compile_args = FLAGS + (
                CLANG_FLAGS if "clang" in version else GCC_FLAGS
            )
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
