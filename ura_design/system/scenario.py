"""One description of the frame, the cell and the link budget."""

from os import PathLike
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field

from ura_design.errors import InputError
from ura_design.files.path_loss import read_path_loss
from ura_design.files.settings import read_settings
from ura_design.files.tables import CodeShape, PathLossTable
from ura_design.options import Options
from ura_design.system.cell import Cell, measured_cell, ring_cell
from ura_design.units import from_db, to_db

MAX_USERS = 1_000_000
MAX_ANTENNAS = 65_536
THERMAL_NOISE_DBM_PER_HZ = -174.0
CODE_OPTIONS = ("message_bits", "pilot_bits", "data_length", "crc_bits", "list_size")
RING_OPTIONS = ("inner_radius_km", "outer_radius_km", "path_loss_1km_db", "path_loss_slope_db", "shadowing_db")

_HANDFUL = 5
_DOMINANT_SHARE = 1 / 3


class Scenario(Options):
    """The system to design for. The defaults are those of the paper.

    >>> Scenario(users=600).frame_length
    3200
    """

    users: int = Field(default=800, ge=1, le=MAX_USERS, description="active users per frame, K")
    antennas: int = Field(default=50, ge=1, le=MAX_ANTENNAS, description="receive antennas, M")
    message_bits: int = Field(default=100, ge=2, le=100_000, description="bits per message, B")
    pilot_bits: int = Field(default=16, ge=1, le=64, description="message bits that choose the pilot, J")
    pilot_length: int = Field(default=1152, ge=1, le=10**7, description="pilot length in complex channel uses, n_p")
    data_length: int = Field(default=2048, ge=1, le=10**7, description="data length in complex channel uses, n_d")
    crc_bits: int = Field(default=16, ge=0, le=32, description="CRC length of the polar code in bits")
    list_size: int = Field(default=32, ge=1, le=256, description="paths that the list decoder keeps")
    target_error: float = Field(
        default=0.05, ge=1e-9, lt=1, description="bound on the missed plus false-alarm probability"
    )
    pilots: Literal["dft", "gaussian"] = Field(default="dft", description="pilot family")

    inner_radius_km: float = Field(default=0.25, ge=0, le=1000, description="inner radius of the cell in km")
    outer_radius_km: float = Field(default=1.0, ge=0.001, le=1000, description="outer radius of the cell in km")
    path_loss_1km_db: float = Field(default=128.1, ge=0, le=300, description="path loss at 1 km in dB, α")
    path_loss_slope_db: float = Field(
        default=36.7, ge=0, le=100, description="path loss per decade of distance in dB, β"
    )
    shadowing_db: float = Field(default=2.0, ge=0, le=20, description="standard deviation of the shadowing in dB")
    min_path_loss_db: float | None = Field(
        default=None, ge=0, le=300, description="floor on the path loss in dB (default: none)"
    )
    path_loss_file: str | None = Field(
        default=None, description="CSV, TSV, text or .npy file of path losses in dB (default: the ring model)"
    )
    path_loss_column: str | None = Field(
        default=None, description="that file's column, by name or by number from 1 (default: found by its name)"
    )
    path_loss_table: PathLossTable | None = None

    bandwidth_hz: float = Field(default=200_000.0, ge=1, le=1e12, description="bandwidth in Hz, for powers in dBm")
    noise_figure_db: float = Field(default=5.0, ge=0, le=50, description="receiver noise figure in dB")

    def __init__(self, /, **values: Any) -> None:
        if type(values.get("path_loss_column")) is int:
            values["path_loss_column"] = str(values["path_loss_column"])
        super().__init__(**values)
        if self.path_loss_file is not None and self.path_loss_table is None:
            super().__init__(**values | {"path_loss_table": read_path_loss(self.path_loss_file, self.path_loss_column)})

    @classmethod
    def from_file(cls, path: str | PathLike[str], **overrides: Any) -> Self:
        """The scenario in a TOML file, with some options overridden."""
        return cls(**read_settings(path) | overrides)

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some options changed."""
        if changes.keys() & {"path_loss_file", "path_loss_column"}:
            changes.setdefault("path_loss_table", None)
        return super().replace(**changes)

    def unused(self) -> dict[str, str]:
        if self.path_loss_file is None and self.path_loss_table is None:
            return {"path_loss_column": "without --path-loss-file"}
        return dict.fromkeys(RING_OPTIONS, "with --path-loss-file, which replaces the ring model")

    def check(self) -> None:
        if self.pilot_bits >= self.message_bits:
            raise InputError(
                f"--pilot-bits ({self.pilot_bits}) must be fewer than --message-bits ({self.message_bits})",
                "pilot_bits",
            )
        if self.inner_radius_km > self.outer_radius_km:
            raise InputError(
                f"--inner-radius-km ({self.inner_radius_km:g}) must not exceed "
                f"--outer-radius-km ({self.outer_radius_km:g})",
                "inner_radius_km",
            )

    def check_code_fits(self) -> None:
        """Raise `InputError` unless QPSK symbols can carry the payload and its CRC."""
        if self.payload_bits + self.crc_bits > 2 * self.data_length:
            raise InputError(
                f"--data-length {self.data_length} carries {2 * self.data_length} QPSK bits, fewer than the "
                f"{self.payload_bits} payload and {self.crc_bits} CRC bits",
                "data_length",
            )

    def warnings(self) -> list[str]:
        """What a user should know about the cell, whatever the question."""
        table, cell, warnings = self.path_loss_table, self.cell, []
        if self.min_path_loss_db is not None and cell.floor_db is None:
            warnings.append(f"--min-path-loss-db {self.min_path_loss_db:g} has no effect: no path loss is that low")
        if table is None:
            return warnings
        if table.rows_skipped:
            warnings.append(f"{self.path_loss_file}: skipped {table.rows_skipped} rows without a path loss")
        worst = min(_HANDFUL, -(-table.rows_used // 20))
        share = 1 - float(cell.partial_loss(np.array(1 - worst / table.rows_used))) / cell.mean_loss
        if share > max(_DOMINANT_SHARE, 2 * worst / table.rows_used):
            warnings.append(
                f"{self.path_loss_file}: the highest path losses, {worst} of {table.rows_used} rows, dominate "
                f"the transmit power ({share:.0%} under channel inversion); check them, or measure more"
            )
        return warnings

    @property
    def payload_bits(self) -> int:
        """B − J."""
        return self.message_bits - self.pilot_bits

    @property
    def pilot_count(self) -> int:
        """N = 2^J."""
        return 1 << self.pilot_bits

    @property
    def frame_length(self) -> int:
        """n = n_p + n_d, in complex channel uses."""
        return self.pilot_length + self.data_length

    @property
    def code_shape(self) -> CodeShape:
        """The scenario's channel code."""
        return CodeShape(**{name: getattr(self, name) for name in CodeShape.model_fields})

    @property
    def noise_dbm(self) -> float:
        """The receiver's noise power."""
        return THERMAL_NOISE_DBM_PER_HZ + to_db(self.bandwidth_hz) + self.noise_figure_db

    @property
    def cell(self) -> Cell:
        """The distribution of path loss."""
        if self.path_loss_table is not None:
            cell = measured_cell(self.path_loss_table.values_db, self.path_loss_table.counts)
        else:
            cell = ring_cell(*(getattr(self, name) for name in RING_OPTIONS))
        return cell.floored(self.min_path_loss_db)

    def power_at(self, ebn0_db: float) -> float:
        """The power per symbol over the noise power, in linear scale, that gives this Eb/N0."""
        return from_db(ebn0_db) * self.message_bits / self.frame_length

    def ebn0_db_at(self, power: float) -> float:
        """The inverse of `power_at`."""
        return to_db(power * self.frame_length / self.message_bits)
