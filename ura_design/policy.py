"""How users set their power, and in which order the receiver cancels them. Plain descriptions, with no model."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from ura_design.cell import Cell
from ura_design.errors import InputError
from ura_design.options import Options, flag
from ura_design.scenario import Scenario
from ura_design.units import FloatArray, from_db, to_db

MAX_LEVELS = 1000
EBN0_RANGE_DB = (-80.0, 100.0)

PolicyName = Literal["sci", "imperfect-sci", "npc", "levels"]
ReceiverName = Literal["mrc", "iterative"]
Shares = Annotated[tuple[Annotated[float, Field(gt=0, le=1)], ...], Field(min_length=1, max_length=MAX_LEVELS)]
Decibels = Annotated[tuple[Annotated[float, Field(ge=-100, le=100)], ...], Field(min_length=1, max_length=MAX_LEVELS)]

_SHARE_SUM_TOLERANCE = 0.002  # lets three shares of 0.333 pass
_SPREAD_BINS = 240
_QUANTILE_RANKS = 25 * _SPREAD_BINS


@dataclass(frozen=True)
class Plan:
    """A power-control policy and a receiver: all of an operating point but its mean power.

    Levels run from the strongest, and only their differences matter. `sic_fractions` is `None` for user-by-user
    cancellation.
    """

    policy: PolicyName = "sci"
    spread_db: float = 0.0
    levels_db: tuple[float, ...] = (0.0,)
    fractions: tuple[float, ...] = (1.0,)
    sic_fractions: tuple[float, ...] | None = (1.0,)
    receiver: ReceiverName = "mrc"

    @classmethod
    def of_levels(cls, levels_db: FloatArray, fractions: FloatArray, receiver: ReceiverName = "mrc") -> "Plan":
        """These levels, with one cancellation stage for each."""
        shares = tuple(fractions.tolist())
        return cls("levels", 0.0, tuple(levels_db.tolist()), shares, shares, receiver)

    def with_stages(self, sic_fractions: tuple[float, ...] | None) -> "Plan":
        """The same policy with other cancellation stages."""
        return replace(self, sic_fractions=sic_fractions)

    @property
    def is_discrete(self) -> bool:
        """Whether users arrive on a few levels, as opposed to a continuum of powers."""
        return self.policy in ("sci", "levels")

    def received_powers(self, cell: Cell) -> tuple[FloatArray, FloatArray]:
        """The received powers over their mean, strongest first, and the share of users at each."""
        if self.policy == "npc":
            powers_db, shares = -cell.path_loss_db, cell.shares
        elif self.policy == "imperfect-sci":
            powers_db = self.spread_db * (1 - (2 * np.arange(_SPREAD_BINS) + 1) / _SPREAD_BINS)
            shares = np.full(_SPREAD_BINS, 1 / _SPREAD_BINS)
        else:
            powers_db, shares = np.array(self.levels_db), np.array(self.fractions)
        powers = from_db(powers_db)
        return powers / (shares @ powers), shares

    def transmit_over_received_db(self, cell: Cell) -> float:
        """The mean transmit power over the mean received power."""
        if self.policy == "npc":
            return -to_db(cell.mean_gain)
        if self.policy == "levels":
            powers, shares = self.received_powers(cell)
            return to_db(mean_transmit_power(powers, shares, cell))
        return to_db(cell.mean_loss)

    def transmit_quantile_db(self, cell: Cell, share: float) -> float:
        """The transmit power that this share of users stays within, over the mean received power."""
        if self.policy == "npc":
            return -to_db(cell.mean_gain)
        powers, shares = self.received_powers(cell)
        ranks = (np.arange(_QUANTILE_RANKS) + 0.5) / _QUANTILE_RANKS
        if self.policy == "levels":
            level = np.minimum(np.searchsorted(np.cumsum(shares), ranks), len(shares) - 1)
        else:  # the power-control error is independent of the path loss, so let it cycle quickly through its range
            level = (np.arange(len(ranks)) * 149) % len(shares)
        return float(np.quantile(to_db(powers)[level] + cell.quantile_db(ranks), share))

    def check(self, scenario: Scenario) -> None:
        """Raise `InputError` if the plan has no meaning in this cell."""
        unbounded = scenario.inner_radius_km == 0 and scenario.min_path_loss_db is None
        if self.policy == "npc" and unbounded and scenario.path_loss_table is None:
            raise InputError(
                "--policy npc on a full disc has no bound on the received power: "
                "set --min-path-loss-db, or an --inner-radius-km above 0",
                "policy",
            )


def mean_transmit_power(levels: FloatArray, fractions: FloatArray, cell: Cell) -> float:
    """Σ π_q·(T(c_q) − T(c_{q−1})): the best channels take the highest level."""
    return float(levels @ np.diff(cell.partial_loss(np.cumsum(fractions)), prepend=0))


def equal_shares(count: int) -> FloatArray:
    """`count` equal shares that sum to 1."""
    return np.full(count, 1 / count)


class PolicyOptions(Options):
    """The options that describe an operating point."""

    policy: PolicyName = Field(default="sci", description="power control: channel inversion, imperfect, none or levels")
    spread_db: float = Field(default=3.0, ge=0, le=30, description="imperfect-sci: powers lie within ± this many dB")
    levels_db: Decibels | None = Field(
        default=None, description="levels: relative received powers in dB, in any order (no default)"
    )
    fractions: Shares | None = Field(default=None, description="levels: share of users on each (default: equal)")
    sic_stages: Annotated[int, Field(ge=1, le=MAX_LEVELS)] | Literal["full"] | None = Field(
        default=None, description="cancellation stages; 1 is none, 'full' is user by user (default: one per level)"
    )
    sic_fractions: Shares | None = Field(
        default=None, description="share of users in each stage, first to last (default: the levels', else equal)"
    )
    ebn0_db: float | None = Field(
        default=None,
        ge=EBN0_RANGE_DB[0],
        le=EBN0_RANGE_DB[1],
        description="mean received Eb/N0 per antenna in dB (default: find the one that meets the target)",
    )
    receiver: ReceiverName = Field(default="mrc", description="the paper's receiver, or the iterative one")

    def unused(self) -> dict[str, str]:
        unused = super().unused()
        if self.policy != "imperfect-sci":
            unused["spread_db"] = "without --policy imperfect-sci"
        if self.policy != "levels":
            unused |= dict.fromkeys(("levels_db", "fractions"), "without --policy levels")
        if self.receiver == "iterative":
            unused |= dict.fromkeys(("sic_stages", "sic_fractions"), "with --receiver iterative, which has no stages")
        elif self.sic_stages == "full":
            unused["sic_fractions"] = "with --sic-stages full"
        return unused

    def check(self) -> None:
        super().check()
        if self.policy == "levels" and self.levels_db is None:
            raise InputError("--policy levels needs --levels-db, such as 0,1,2.5", "levels_db")
        for name, shares in (("fractions", self.fractions), ("sic_fractions", self.sic_fractions)):
            if shares is not None and abs(sum(shares) - 1) > _SHARE_SUM_TOLERANCE:
                raise InputError(f"{flag(name)} must sum to 1; they sum to {sum(shares):g}", name)
        if self.fractions and self.levels_db and len(self.fractions) != len(self.levels_db):
            raise InputError(
                f"--fractions needs one share for each of the {len(self.levels_db)} --levels-db; "
                f"got {len(self.fractions)}",
                "fractions",
            )
        if self.sic_fractions and self.sic_stages not in (None, len(self.sic_fractions)):
            raise InputError(
                f"--sic-fractions needs one share for each of the {self.sic_stages} --sic-stages; "
                f"got {len(self.sic_fractions)}",
                "sic_fractions",
            )

    def derived(self) -> dict[str, Any]:
        plan = self.plan
        return super().derived() | {
            "levels_db": list(plan.levels_db),
            "fractions": list(plan.fractions),
            "sic_stages": len(plan.sic_fractions) if plan.sic_fractions else "full",
            "sic_fractions": list(plan.sic_fractions or ()),
        }

    @property
    def plan(self) -> Plan:
        """The plan that these options describe."""
        levels_db = self.levels_db or (0.0,)
        shares = _normalized(self.fractions or equal_shares(len(levels_db)).tolist())
        levels_db, shares = zip(*sorted(zip(levels_db, shares, strict=True), key=lambda pair: -pair[0]), strict=True)
        if self.sic_stages == "full":
            stages = None
        elif self.sic_fractions:
            stages = _normalized(self.sic_fractions)
        elif self.sic_stages is None or self.sic_stages == len(shares):
            stages = shares
        else:
            stages = tuple(equal_shares(self.sic_stages).tolist())
        spread_db = self.spread_db if self.policy == "imperfect-sci" else 0.0
        return Plan(self.policy, spread_db, levels_db, shares, stages, self.receiver)


def _normalized(shares: tuple[float, ...] | list[float]) -> tuple[float, ...]:
    # Shares that already sum to 1 keep their last digits, so that a saved run repeats exactly.
    total = sum(shares)
    return tuple(shares) if abs(total - 1) < 1e-12 else tuple(share / total for share in shares)
