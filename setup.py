"""What `setup.cfg` cannot say. The checkout is the package itself, and users keep their own files in it."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

TOP_MODULES = ("__init__", "__main__")
FINDER = "_roamgym_checkout"

# setuptools' own finder is asked last, when any folder called roamgym has already been taken for a namespace package.
FINDER_SOURCE = '''"""Finds the checkout of roamgym just where an ordinary install would be found."""

import importlib.machinery
import importlib.util
import itertools
import os
import sys

INIT = {init!a}


class Finder:
    @staticmethod
    def find_spec(name, path=None, target=None):
        if name != "roamgym" or not os.path.isfile(INIT):
            return None
        earlier = itertools.takewhile(lambda folder: folder != os.path.dirname(__file__), sys.path)
        found = importlib.machinery.PathFinder.find_spec(name, list(earlier))
        return found if found and found.has_location else importlib.util.spec_from_file_location(name, INIT)


sys.meta_path.insert(0, Finder)
'''


class BuildPackage(build_py):
    def find_package_modules(self, package: str, package_dir: str) -> list[tuple[str, str, str]]:
        modules = super().find_package_modules(package, package_dir)
        return [module for module in modules if package != "roamgym" or module[1] in TOP_MODULES]

    def run(self) -> None:
        if self.editable_mode:
            self._write_finder(Path(self.get_finalized_command("install").install_lib))
        else:  # a wheel takes in whatever an earlier build has left
            shutil.rmtree(Path(self.build_lib, "roamgym"), ignore_errors=True)
        super().run()

    def _write_finder(self, wheel: Path) -> None:
        source = FINDER_SOURCE.format(init=str(Path("__init__.py").resolve()))
        (wheel / f"{FINDER}.py").write_text(source, encoding="ascii")
        (wheel / f"{FINDER}.pth").write_text(f"import {FINDER}\n", encoding="ascii")


setup(cmdclass={"build_py": BuildPackage})
