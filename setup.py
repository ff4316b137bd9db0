"""Builds the optional compiled kernel. The metadata is in pyproject.toml."""

from Cython.Build import cythonize
from setuptools import Extension, setup

extensions = cythonize(
    [
        Extension(f"sage_entangle.native.{name}", [f"sage_entangle/native/{name}.pyx"], extra_compile_args=["-O3"])
        for name in ("_kernel", "_orbits")
    ],
    build_dir="build",
)
for extension in extensions:
    extension.optional = True  # set here because cythonize drops it; without a compiler the fallback runs

setup(ext_modules=extensions)
