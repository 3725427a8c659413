"""What a result keeps of the users' channels, so that it outlives their file."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ura_design.files.channels.axes import DEFAULT_AXES, Axes
from ura_design.schema import Record
from ura_design.units import to_db

MAX_CHANNEL_ANTENNAS = 1024
FEW_SNAPSHOTS = 2.5  # independent ones: below it, most of the fading is missing

Positive = Annotated[float, Field(gt=0)]


class ChannelGroup(Record):
    """Channels that are about equally crowded by the other users'."""

    share: Positive
    energy: Positive  # the mean of ‖h‖²/M
    hardening: Positive  # the number of independent antennas whose energy would vary as much, in dB
    band_shares: tuple[Annotated[float, Field(ge=0)], ...]  # of a channel's energy, in each band of eigenvalues
    crowding_variance: float = Field(ge=0)  # of ln(hᴴRh/‖h‖²) within the group
    peakedness: Positive  # the kurtosis E|ρ|⁴/(E|ρ|²)² of the correlation ρ between users; 2 if fading is independent


class ChannelStatistics(Record):
    """All that the models use. R is the users' mean covariance, and a band is a run of its eigenvalues."""

    eigenvalues: tuple[Annotated[float, Field(ge=0)], ...] = Field(min_length=1, repr=False)
    band_sizes: tuple[Annotated[int, Field(ge=1)], ...] = Field(repr=False)
    groups: tuple[ChannelGroup, ...] = Field(min_length=1, repr=False)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        widths = {len(group.band_shares) for group in self.groups}
        if sum(self.band_sizes) != len(self.eigenvalues) or widths != {len(self.band_sizes)}:
            raise ValueError("its bands do not match its eigenvalues")
        return self

    @property
    def effective_antennas(self) -> float:
        """tr(R)²/tr(R²): the independent antennas among which users would interfere as much."""
        return sum(self.eigenvalues) ** 2 / sum(value**2 for value in self.eigenvalues)


class ChannelTable(Record):
    """A file of channels. `users` and `snapshots` count only what is not all zero.

    `scaling` says how the path losses were removed: by each user's own mean power, by a `common_power`, or by its own
    and then with the fading of `fading_antennas` independent antennas put back. Where the snapshots show too little
    fading, they act like `independent_snapshots`, and one user's channel is taken to span `user_antennas`.
    `axes` name those of `stored_shape`, and `notes` say what was left out or assumed. `revision` is 2 where these
    channels differ from those that the first release took from the same file.
    """

    sha256: str
    absolute_path: str
    variable: str | None
    users: int = Field(ge=1)
    snapshots: int = Field(ge=1)
    antennas: int = Field(ge=1)
    scaling: Literal["per user", "common", "refaded"]
    common_power: Positive | None = None
    fading_antennas: Positive | None = None
    statistics: ChannelStatistics
    stored_shape: tuple[int, ...] | None = None
    axes: Axes | None = None
    empty_users: int = Field(default=0, ge=0)
    empty_snapshots: int = Field(default=0, ge=0)  # summed over the other users
    independent_snapshots: Positive | None = None
    user_antennas: Positive | None = None
    revision: int = 1
    notes: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.axes or ()) != len(self.stored_shape or ()):
            raise ValueError("its axes do not match its stored shape")
        return self

    @property
    def shape(self) -> str:
        """Its sizes in words."""
        return f"{self.users} users × {self.snapshots} snapshots × {self.antennas} antennas"

    @property
    def reading(self) -> str:
        """How the file was read, in words."""
        parts = [f"variable {self.variable!r}"] if self.variable else []
        if self.axes and self.stored_shape:
            parts.append(f"{' × '.join(map(str, self.stored_shape))} read as {','.join(self.axes)}")
        scaled = {
            "per user": "each user normalized",
            "common": "all users scaled alike",
            "refaded": "each user normalized and its fading put back",
        }
        return ", ".join([*parts, f"giving {self.shape}" if parts else self.shape, scaled[self.scaling]])

    @property
    def key(self) -> list[object]:
        """What tells these channels from any others in a store."""
        is_default = self.axes is None or self.axes == DEFAULT_AXES.get(len(self.axes))
        changes = {"axes": None if is_default else self.axes, "revision": self.revision if self.revision > 1 else None}
        return [self.sha256, self.variable, *([name, value] for name, value in changes.items() if value)]

    @property
    def scaling_note(self) -> str | None:
        """What was assumed where the snapshots show too little fading, and how far that may be off."""
        snapshots, antennas = self.independent_snapshots or 1, self.user_antennas or self.fading_antennas
        if self.snapshots == 1:
            cause = "with one snapshot per user"
        elif snapshots == 1:
            cause = f"the {self.snapshots} snapshots hardly differ, and with what amounts to one snapshot per user"
        else:
            cause = f"the {self.snapshots} snapshots act like {snapshots:.1f} independent ones, and with so few"
        if self.scaling == "common":
            return (
                f"{cause}, normalizing each user would remove the fading; the users' powers are close together, "
                "so they were all scaled alike and their differences count as fading"
            )
        if antennas is None:
            return None
        margin_db = fading_margin_db(antennas)
        kept_db = fading_margin_db(antennas / (1 - 1 / snapshots)) if snapshots > 1 else 0
        remedy = "export 8 or more independent snapshots to use the true fading"
        if self.scaling == "per user" and snapshots >= FEW_SNAPSHOTS:
            return (
                f"each user spans only {antennas:.1f} independent antennas, so normalizing it over {self.snapshots} "
                f"snapshots removes fading, and the powers may be too low by about {margin_db - kept_db:.1f} dB; "
                "export more independent snapshots"
            )
        if self.scaling == "per user":
            return (
                f"{cause}, little fading is left; that is right for a direct ray, but if the devices stood still, "
                f"the powers may be too low by {margin_db:.1f} dB; {remedy}"
            )
        return (
            f"{cause}, path loss and fading cannot be told apart; each user was normalized, and given the fading of "
            f"{antennas:.1f} independent antennas; the powers may be too low by about "
            f"{fading_margin_db(max(antennas / 2, 1)) - margin_db:.1f} dB if users span half as many, or too high by "
            f"{margin_db - kept_db:.1f} dB if they have direct rays; {remedy}"
        )


def fading_margin_db(antennas: float) -> float:
    """How far the weakest 5 % of channels with this many independent antennas lie below the mean."""
    from scipy.special import gammaincinv

    return float(to_db(antennas / gammaincinv(antennas, 0.05)))
