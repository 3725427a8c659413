"""Opening a file of complex channels as users × snapshots × antennas, in whatever layout it was saved."""

import hashlib
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np

from ura_design.errors import InputError
from ura_design.files.channels.axes import DEFAULT_AXES, Axes, arranged, check_axes, suggestion
from ura_design.files.channels.choice import Choice, choose
from ura_design.files.formats.arrays import Array, array_format, open_variables, shape_text
from ura_design.files.formats.variables import Deferred
from ura_design.files.text import FilePath, checked_file, os_errors_explained

MAX_CHANNEL_FILE_BYTES = 4_000_000_000


@dataclass(frozen=True, eq=False)
class ChannelFile:
    """`values` are users × snapshots × antennas, and are mapped, not held in memory, if they are large.

    `axes` name those of `stored_shape`. `notes` say what was passed over.
    """

    values: Array
    variable: str | None
    sha256: str
    stored_shape: tuple[int, ...]
    axes: Axes
    is_cell: bool
    notes: tuple[str, ...]


_LAST_OPENED: dict[object, ChannelFile] = {}  # under the options that were given, and under what they came to


def open_channel_file(
    path: FilePath, variable: str | None, axes: Axes | None, antennas: int | None = None, squeeze: bool = False
) -> ChannelFile:
    """The file's channels. It is opened again only if it has changed.

    `antennas` only helps to suggest names. `squeeze` drops the axes of length 1 from an array with more than three.
    """
    file = checked_file(path, MAX_CHANNEL_FILE_BYTES)
    status = file.stat()
    identity = (file.resolve(), status.st_ino, status.st_size, status.st_ctime_ns, status.st_mtime_ns)
    key = (identity, variable, axes, squeeze)
    if (opened := _LAST_OPENED.get(key)) is None:
        opened = _open(path, file, variable, axes, antennas, squeeze)
        _LAST_OPENED.clear()
        _LAST_OPENED.update({key: opened, (identity, opened.variable, opened.axes, False): opened})
    return opened


def _open(
    path: FilePath, file: Path, variable: str | None, axes: Axes | None, antennas: int | None, squeeze: bool
) -> ChannelFile:
    with open_variables(path, MAX_CHANNEL_FILE_BYTES, variable or "") as variables:
        choice, notes = choose(variables, path, variable, "part" in (axes or ()))
        cell = choice.numbers if isinstance(choice.numbers, Deferred) and choice.numbers.cell_axes else None
        subject = repr(choice.name) if choice.name else "the array"
        described = f"{path}: {subject} has the shape {shape_text(choice.shape)}"
        described += ", counting the cell's entries first" if cell else ""
        if not choice.is_complex and (choice.dtype.names or 2 not in choice.shape):
            remedy = "save them as real + 1j * imag, or name both parts as in --channel-variable H_real,H_imag"
            raise InputError(f"{path}: holds real values ({choice.dtype}), and channels are complex; {remedy}")
        if axes is None:
            axes = _default_axes(choice, cell is not None, squeeze, antennas, described)
        else:
            axes = _completed(axes, choice, cell, array_format(file) == "MATLAB")
        check_axes(axes, choice.shape, not choice.is_complex, described)
        if cell and any(axes[axis] == "antenna" for axis in cell.ragged_axes):
            raise InputError(f"{described}, but its entries differ in their number of antennas; check --channel-axes")
        real, imaginary = choice.load()
    if _are_covariances(real, imaginary, axes):
        raise InputError(f"{described}, and holds covariance matrices, which are no channels; export draws from them")
    with os_errors_explained(str(path)), file.open("rb") as stream:
        values = arranged(real, imaginary, axes)
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    return ChannelFile(values, choice.name or None, digest, choice.shape, axes, cell is not None, tuple(notes))


def _default_axes(choice: Choice, is_cell: bool, squeeze: bool, antennas: int | None, described: str) -> Axes:
    shape = choice.shape
    likely = suggestion(shape, not choice.is_complex, antennas, 0 if is_cell else None)
    if not choice.is_complex:
        raise InputError(f"{described}, and real values, so one axis must hold the two parts; {likely}")
    if is_cell and len(shape) == 3 and shape[2] == 1:  # column vectors
        return ("user", "antenna", "first")
    counted = [axis for axis, length in enumerate(shape) if length > 1 or not squeeze or len(shape) <= 3]
    if len(counted) not in DEFAULT_AXES:
        raise InputError(f"{described}, which is not users × snapshots × antennas, so name its axes; {likely}")
    names = dict(zip(counted, DEFAULT_AXES[len(counted)], strict=True))
    return tuple(names.get(axis, "first") for axis in range(len(shape)))


def _completed(axes: Axes, choice: Choice, cell: Deferred | None, from_matlab: bool) -> Axes:
    """A cell's entries are users unless the names say otherwise. MATLAB does not keep last axes of length 1."""
    if cell and "user" not in axes:
        users: Axes = ("user",)
        axes = users * cell.cell_axes + axes
    if from_matlab and {*axes[len(choice.shape) :]} <= {"first", "sum", "snapshot"}:
        return axes[: len(choice.shape)]
    return axes


@np.errstate(all="ignore")  # what is not finite is refused later, with its user
def _are_covariances(real: Array, imaginary: Array | None, axes: Axes) -> bool:
    """Whether a sample of the array is Hermitian in two of its axes."""
    if "part" in axes:
        real, imaginary = np.moveaxis(real, axes.index("part"), 0)

    def entries(places: list[Array]) -> Array:
        return real[*places].astype(complex) + (0 if imaginary is None else 1j * imaginary[*places])

    generator = np.random.default_rng(0)
    for first, second in combinations(range(real.ndim), 2):
        if real.shape[first] == real.shape[second] > 1:
            places = [generator.integers(length, size=256) for length in real.shape]
            one = entries(places)
            places[first], places[second] = places[second], places[first]
            if one.any() and np.allclose(entries(places).conj(), one, rtol=1e-3, atol=0):
                return True
    return False
