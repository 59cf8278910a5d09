"""Packs the gallery, and compiles the hot modules. If that fails, they run as plain Python."""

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
DIRECTIVES = {"language_level": 3, "annotation_typing": False, "infer_types": True}
# Nothing inspects what is compiled, and the code for that and for pickling is a third of all.
DIRECTIVES |= {"binding": False, "auto_pickle": False}
# A fused multiply-add rounds once where Python rounds twice, which would change results.
UNIX_FLAGS = ["-g0", "-fno-math-errno", "-ffp-contract=off", "-w"]
# Loops over arrays gain from a high level. Code that mostly calls Python gains nothing beyond -O1.
LEVELS = {"machine": "-O3 -funroll-loops", "table": "-O3", "factors": "-O2"}


def flags(module):
    return [*UNIX_FLAGS, *LEVELS.get(module.rpartition(".")[2], "-O1").split()]


class BuildWithGallery(build_py):
    def run(self):
        super().run()
        gallery = os.path.join(self.build_lib, "gcsplan", "gallery")
        shutil.rmtree(gallery, ignore_errors=True)
        self.mkpath(gallery)
        for problem in glob.glob(os.path.join("problems", "*.gcs")):
            self.copy_file(problem, gallery)


class BuildNative(build_ext):
    """Builds the extensions, and leaves the checksum of their sources once all are in place."""

    def run(self):
        stamp = Path("." if self.inplace else self.build_lib, native["STAMP"])
        stamp.unlink(missing_ok=True)
        try:
            super().run()
        except Exception as error:  # each platform has its own way to lack a compiler
            self.warn(f"gcsplan will run as plain Python: {error}")
        else:
            stamp.write_bytes(native["checksum"]())

    def build_extensions(self):
        self.force = True
        # Cython translates one module at a time, while the C compiler works on those before.
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(self.build_extension, map(self.translated, self.extensions)))

    def translated(self, extension):
        from Cython.Build import cythonize

        plain = Extension(extension.name, extension.sources)
        options = {"build_dir": self.build_temp, "compiler_directives": DIRECTIVES}
        extension.sources = cythonize([plain], quiet=True, force=True, **options)[0].sources
        if self.compiler.compiler_type == "unix":
            extension.extra_compile_args = flags(extension.name)
        return extension


if __name__ == "__main__":
    modules = () if native["declined"]() else native["MODULES"]
    if not modules:
        Path(native["STAMP"]).unlink(missing_ok=True)
    setup(
        ext_modules=[
            Extension(name, [name.replace(".", "/") + ".py"], optional=True) for name in modules
        ],
        cmdclass={"build_ext": BuildNative, "build_py": BuildWithGallery},
    )
