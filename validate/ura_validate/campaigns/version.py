"""Telling whether two machines run the same simulator. A version number does not: clones between releases share one."""

import hashlib
from functools import cache
from pathlib import Path

import ura_design.system


@cache
def source_digest() -> str:
    """A hash of the source that a frame's counts depend on, whatever its folder and its line ends."""
    digest = hashlib.sha256()
    for folder in (Path(__file__).parents[1], Path(ura_design.system.__path__[0])):
        for file in sorted(folder.rglob("*.py"), key=lambda file: file.parts):
            if not any(part.startswith(".") for part in file.relative_to(folder).parts):  # editors' backups
                digest.update(file.read_text("utf-8").encode())
    return digest.hexdigest()[:12]
