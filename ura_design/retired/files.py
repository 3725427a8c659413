"""Released readers that the package no longer uses."""

from typing import NamedTuple

from ura_design.files.channels import open_channel_file
from ura_design.files.channels.axes import Axes
from ura_design.files.formats.arrays import open_variables
from ura_design.files.formats.variables import Array, loaded
from ura_design.files.text import FilePath


class ChannelArray(NamedTuple):
    """The channels, the variable that holds them, and the hash of their file."""

    values: Array
    variable: str | None
    sha256: str


def open_channels(path: FilePath, variable: str | None, axes: Axes | None = None) -> ChannelArray:
    """The file's channels as users × snapshots × antennas."""
    file = open_channel_file(path, variable, axes)
    return ChannelArray(file.values, file.variable, file.sha256)


def read_arrays(path: FilePath, max_bytes: int) -> dict[str, Array]:
    """Every array of numbers in a file, by name, in its own dtype and shape."""
    with open_variables(path, max_bytes) as variables:
        return {name: loaded(array) for name, array in variables.arrays.items()}
