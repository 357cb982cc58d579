"""Lets a second copy of svpricer use the first one's compiled code, which numba files by the source's folder.

Usage: python share_compiled.py COMPILED_PACKAGE OTHER_PACKAGE. numba compiles again where a source differs.
"""

import shutil
import sys
from pathlib import Path

from numba.core.caching import UserProvidedCacheLocator

from svpricer.numerics.jit import cache_folder


def place_of(source: Path) -> Path:
    return cache_folder() / UserProvidedCacheLocator.get_suitable_cache_subpath(source)


compiled, other = (Path(name).resolve() for name in sys.argv[1:])
for source in compiled.rglob("__init__.py"):
    if place_of(source).exists():
        shutil.copytree(place_of(source), place_of(other / source.relative_to(compiled)), dirs_exist_ok=True)
