"""Packs the gallery, and compiles the hot modules: what cannot be compiled runs as plain Python."""

import glob
import os
import runpy
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

native = runpy.run_path(os.path.join("gcsplan", "numeric", "native.py"))

# Annotations are for mypy: Cython would refuse a subclass of list where one says list.
DIRECTIVES = {"language_level": 3, "annotation_typing": False}
# Nothing inspects or pickles what is compiled, and the code for that is a third of all.
DIRECTIVES |= {"binding": False, "auto_pickle": False}
# A fused multiply-add rounds once where Python rounds twice, which would change results.
UNIX_FLAGS = ["-g0", "-fno-math-errno", "-ffp-contract=off", "-funroll-loops"]


def extension(module):
    source = module.replace(".", "/") + ".py"
    return Extension(f"gcsplan.numeric.build.{native['stamped'](module)}", [source], optional=True)


def module_of(extension):
    return "gcsplan." + ".".join(extension.name.rpartition(".")[2].split("-")[:-1])


def optimisation(source):
    """Loops over C arrays gain from the highest level. Elsewhere it only doubles the wait."""
    declarations = Path(source).with_suffix(".pxd")
    return "-O3" if declarations.exists() and "::1]" in declarations.read_text() else "-Og"


class BuildWithGallery(build_py):
    def run(self):
        super().run()
        gallery = os.path.join(self.build_lib, "gcsplan", "gallery")
        shutil.rmtree(gallery, ignore_errors=True)
        self.mkpath(gallery)
        for problem in glob.glob(os.path.join("problems", "*.gcs")):
            self.copy_file(problem, gallery)


class BuildNative(build_ext):
    def run(self):
        shutil.rmtree(os.path.join(self.build_lib, "gcsplan", "numeric", "build"), True)
        if self.inplace:
            shutil.rmtree(native["FOLDER"], ignore_errors=True)
            os.makedirs(native["FOLDER"], exist_ok=True)
        try:
            super().run()
        except Exception as error:  # each platform has its own way to lack a compiler
            self.warn(f"gcsplan will run as plain Python: {error}")

    def build_extensions(self):
        # Cython translates one module at a time, while the C compiler works on those before.
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            jobs = [
                (each, pool.submit(self.compile, self.translate(each))) for each in self.extensions
            ]
        self.extensions = [each for each, job in jobs if job.result()]

    def translate(self, extension):
        from Cython.Build import cythonize

        plain = Extension(module_of(extension), extension.sources)
        level = optimisation(extension.sources[0])
        options = {"build_dir": self.build_temp, "compiler_directives": DIRECTIVES}
        extension.sources = cythonize([plain], quiet=True, force=True, **options)[0].sources
        if self.compiler.compiler_type == "unix":
            extension.extra_compile_args = [level, *UNIX_FLAGS]
        return extension

    def compile(self, extension):
        try:
            self.build_extension(extension)
        except Exception as error:
            self.warn(f"{module_of(extension)} will run as plain Python: {error}")
            return False
        return True

    def get_export_symbols(self, extension):
        return ["PyInit_" + module_of(extension).rpartition(".")[2]]


if native["declined"]():
    shutil.rmtree(native["FOLDER"], ignore_errors=True)

setup(
    ext_modules=[] if native["declined"]() else [extension(name) for name in native["MODULES"]],
    cmdclass={"build_ext": BuildNative, "build_py": BuildWithGallery},
)
