"""The load, the array and the frame: the part of a scenario that the paper's link needs."""

from typing import Literal

from pydantic import Field

from ura_design.errors import InputError
from ura_design.files.tables import CodeShape
from ura_design.schema import Options
from ura_design.units import from_db, to_db

MAX_USERS = 1_000_000
MAX_ANTENNAS = 65_536
SEARCHABLE_PILOT_BITS = 24  # one FFT over all pilots and 50 antennas then holds 7 GB
CODE_OPTIONS = ("message_bits", "pilot_bits", "data_length", "crc_bits", "list_size")


class FrameOptions(Options):
    """Who sends what, in how many channel uses, to how many antennas."""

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

    def check(self) -> None:
        if self.pilot_bits >= self.message_bits:
            raise InputError(
                f"--pilot-bits ({self.pilot_bits}) must be fewer than --message-bits ({self.message_bits})",
                "pilot_bits",
            )

    def check_code_fits(self) -> None:
        """Raise `InputError` unless QPSK symbols can carry the payload and its CRC."""
        if self.payload_bits + self.crc_bits > 2 * self.data_length:
            raise InputError(
                f"--data-length {self.data_length} carries {2 * self.data_length} QPSK bits, fewer than the "
                f"{self.payload_bits} payload and {self.crc_bits} CRC bits",
                "data_length",
            )

    def check_pilots_fit(self) -> None:
        """Raise `InputError` unless the pilots exist: DFT pilots are n_p of the N rows of a matrix."""
        if self.pilots == "dft" and self.pilot_length > self.pilot_count:
            raise InputError(
                f"--pilot-length {self.pilot_length} exceeds the {self.pilot_count} rows of the DFT matrix: "
                "raise --pilot-bits, or use --pilots gaussian",
                "pilot_length",
            )

    def warnings(self) -> list[str]:
        if self.pilot_bits <= SEARCHABLE_PILOT_BITS:
            return []
        return [
            f"--pilot-bits {self.pilot_bits}: the detector scores all {self.pilot_count:.2g} pilots in every "
            f"iteration, which is not practical above about {SEARCHABLE_PILOT_BITS} bits"
        ]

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

    def power_at(self, ebn0_db: float) -> float:
        """The power per symbol over the noise power, in linear scale, that gives this Eb/N0."""
        return from_db(ebn0_db) * self.message_bits / self.frame_length

    def ebn0_db_at(self, power: float) -> float:
        """The inverse of `power_at`."""
        return to_db(power * self.frame_length / self.message_bits)
