"""A file's name must not promise another format than it gets."""

import re
from pathlib import Path
from typing import Literal

from ura_design.errors import InputError
from ura_design.files.text import FilePath

Format = Literal["JSON", "HTML", "CSV"]

_OWN = {"JSON": (".json",), "HTML": (".html", ".htm"), "CSV": (".csv",)}
_FORMATS = re.compile(
    r"\.(?:json|html?|[ct]sv|pdf|e?ps|png|jpe?g|gif|svg|tiff?|webp|docx?|od[tsp]|rtf|pptx?|xls[xmb]?|md|rst|tex|ipynb"
    r"|mat|np[yz]|h5|hdf5|parquet|feather|pkl|pickle|toml|ya?ml|xml|ini|db|sqlite3?|zip|gz|bz2|xz)"
)


def check_ending(path: FilePath, written: Format, option: str = "") -> None:
    """Refuse the ending of another format. One that names no format, such as `.out`, is the user's own affair."""
    ending = Path(path).suffix.lower()
    if _FORMATS.fullmatch(ending) and ending not in _OWN[written]:
        hint = ", and print it to PDF from a browser" if (written, ending) == ("HTML", ".pdf") else ""
        remedy = f"give it a name that ends in {_OWN[written][0]}{hint}"
        raise InputError(f"{option} {path}: this file would hold {written}; {remedy}".lstrip())


def check_figure_ending(path: FilePath, option: str = "") -> None:
    """A figure takes its format from its name."""
    if Path(path).suffix.lower() not in (".pdf", ".svg", ".png"):
        raise InputError(f"{option} {path}: a figure's name must end in .pdf, .svg or .png".lstrip())
