"""The users' channels: independent, from a line array with few directions, or from the user's own file."""

from typing import Any, ClassVar

from pydantic import Field

from ura_design.errors import InputError
from ura_design.files.channels.axes import Axes, other_antenna_axis
from ura_design.schema import flag
from ura_design.system.channels.table import MAX_CHANNEL_ANTENNAS, ChannelStatistics, ChannelTable
from ura_design.system.effects.base import Effect
from ura_design.system.effects.traffic import Traffic

ARRAY_OPTIONS = ("angular_spread_deg", "sector_deg", "rician_db")

_DEFAULT_SECTOR_DEG = 120.0


class SpatialChannels(Effect):
    """Every user's fading has mean power 1 per antenna, and is constant over the frame."""

    SWITCHES: ClassVar[tuple[str, ...]] = ("angular_spread_deg", "rician_db", "channel_file")

    angular_spread_deg: float | None = Field(
        default=None,
        ge=0,
        le=180,
        description="standard deviation in degrees of a user's rays at a line array (default: independent antennas)",
    )
    sector_deg: float = Field(
        default=_DEFAULT_SECTOR_DEG, ge=0, le=360, description="width in degrees over which the users' bearings lie"
    )
    rician_db: float | None = Field(
        default=None, ge=-40, le=40, description="K-factor in dB of a direct ray from the bearing (default: none)"
    )
    channel_file: str | None = Field(
        default=None, description="NumPy, MATLAB or HDF5 file of complex channels (default: none)"
    )
    channel_variable: str | None = Field(
        default=None,
        description="that file's variable, or its real and its imaginary part as A,B (default: its only complex array)",
    )
    channel_axes: Axes | None = Field(
        default=None,
        description="a name for each axis of that array, in order: equal names are merged, first keeps one entry, "
        "sum adds them, and part holds real and imaginary (default: user,snapshot,antenna)",
    )
    channel_table: ChannelTable | None = None

    def complete(self, given: dict[str, Any]) -> dict[str, Any]:
        if self.channel_file is None or self.channel_table is not None:
            return {}
        from ura_design.system.channels.file import read_channel_table  # it needs SciPy, which --help does not

        stated = self.antennas if "antennas" in self.model_fields_set else None
        table = read_channel_table(self.channel_file, self.channel_variable, stated, self.channel_axes)
        return {"channel_table": table, "antennas": stated or table.antennas}

    def displaced(self, changes: dict[str, Any]) -> dict[str, Any]:
        is_read_anew = changes.get("channel_file") is not None or changes.get("channel_axes") is not None
        return {"antennas": None} if is_read_anew else {}

    def unused(self) -> dict[str, str]:
        idle = [name for name in ARRAY_OPTIONS if name != "sector_deg" or self.sector_deg != _DEFAULT_SECTOR_DEG]
        if self.channel_file is not None:
            return dict.fromkeys(idle, "with --channel-file, which replaces the line array")
        unused = dict.fromkeys(("channel_variable", "channel_axes"), "without --channel-file")
        if not self.has_line_array and "sector_deg" in idle:
            unused["sector_deg"] = "without --angular-spread-deg or --rician-db"
        return unused

    def check(self) -> None:
        if self.has_line_array and self.antennas > MAX_CHANNEL_ANTENNAS:
            name = "rician_db" if self.angular_spread_deg is None else "angular_spread_deg"
            raise InputError(f"{flag(name)} takes at most {MAX_CHANNEL_ANTENNAS} --antennas; got {self.antennas}", name)
        if (table := self.channel_table) is None:
            return
        if self.antennas != table.antennas:
            remedy = other_antenna_axis(table.stored_shape or (), table.axes or (), self.antennas)
            raise InputError(
                f"--antennas {self.antennas} differs from {self.channel_file}, which holds {table.shape}; "
                + (remedy or "drop it"),
                "antennas",
            )
        if self.model_fields_set & {"users", "devices"}:  # otherwise a search may yet set the load
            self.check_channels_suffice()

    def check_channels_suffice(self) -> None:
        """Raise `InputError` unless a file of channels has one for each user of a crowded frame."""
        if (table := self.channel_table) is not None and (users := self.part(Traffic).crowded_users) > table.users:
            raise InputError(
                f"{self.channel_file}: holds {table.shape}, and a frame can hold {users} users, "
                "each with a channel of its own; export more users, lower --users, or check --channel-axes",
                "channel_file",
            )

    def warnings(self) -> list[str]:
        table = self.channel_table
        notes = [*table.notes, table.scaling_note] if table else []
        return [f"{self.channel_file}: {note}" for note in notes if note]

    def conditions(self) -> list[tuple[str, str]]:
        if not self.is_correlated:
            return [("Channels", f"{self.antennas} antennas with independent Rayleigh fading")]
        if (table := self.channel_table) is not None:
            source = f"{self.channel_file}, {table.reading}"
        else:
            source = f"line array, {self.sector_deg:g}° sector"
            source += f", {self.angular_spread_deg:g}° of spread" if self.angular_spread_deg is not None else ""
            source += f", K-factor {self.rician_db:g} dB" if self.rician_db is not None else ""
        array = f"{self.antennas} antennas act like {self.effective_antennas:.1f} independent ones"
        return [("Channels", f"{source}: {array}")]

    def store_key(self, policy: str) -> dict[str, Any]:
        table = self.channel_table
        return {
            "line_array": self.has_line_array and [self.angular_spread_deg, self.sector_deg, self.rician_db],
            "channels": table and table.key,
        }

    @property
    def has_line_array(self) -> bool:
        """Whether the channels come from bearings at a line array."""
        return self.angular_spread_deg is not None or self.rician_db is not None

    @property
    def is_correlated(self) -> bool:
        """Whether the fading is anything but independent Rayleigh."""
        return self.has_line_array or self.channel_table is not None

    @property
    def channel_statistics(self) -> ChannelStatistics | None:
        """How the channels crowd each other, or `None` for independent Rayleigh fading."""
        if self.has_line_array:
            from ura_design.system.channels.line_array import line_array_statistics

            return line_array_statistics(self.antennas, self.angular_spread_deg, self.sector_deg, self.rician_db)
        return self.channel_table.statistics if self.channel_table else None

    @property
    def effective_antennas(self) -> float:
        """The independent antennas among which users would interfere as much."""
        statistics = self.channel_statistics
        return float(self.antennas) if statistics is None else statistics.effective_antennas
