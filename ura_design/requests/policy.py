"""The options that describe an operating point, and the `Plan` that they give."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal, TypedDict

from pydantic import Field, WrapValidator

from ura_design.errors import InputError
from ura_design.schema import Options, flag
from ura_design.system.policy import EBN0_RANGE_DB, Plan, PolicyName, ReceiverName, equal_shares
from ura_design.system.receivers import RECEIVER_KINDS, ReceiverKind
from ura_design.units import FloatArray

MAX_LEVELS = 1000

Shares = Annotated[tuple[Annotated[float, Field(gt=0, le=1)], ...], Field(min_length=1, max_length=MAX_LEVELS)]
Decibels = Annotated[tuple[Annotated[float, Field(ge=-100, le=100)], ...], Field(min_length=1, max_length=MAX_LEVELS)]

_SHARE_SUM_TOLERANCE = 0.002  # lets three shares of 0.333 pass


class PolicyKeywords(TypedDict, total=False):
    """`PolicyOptions` apart from the receiver, for editors and type checkers."""

    design: Any  # a result, or the name of its file
    policy: PolicyName
    spread_db: float
    levels_db: Sequence[float] | FloatArray | None
    fractions: Sequence[float] | FloatArray | None
    sic_stages: int | Literal["full"] | None
    sic_fractions: Sequence[float] | FloatArray | None
    ebn0_db: float | None


def _has_record(name: Any, built_in: Callable[[Any], str]) -> str:
    """A record that a program has added counts like a built-in one."""
    return name if isinstance(name, str) and name in RECEIVER_KINDS else built_in(name)


class ReceiverOptions(Options):
    """The choice of receiver."""

    receiver: Annotated[ReceiverName, WrapValidator(_has_record)] = Field(
        default="mrc", description="; ".join(f"{name}: {kind.description}" for name, kind in RECEIVER_KINDS.items())
    )

    @property
    def receiver_kind(self) -> ReceiverKind:
        """The record of the receiver."""
        return RECEIVER_KINDS[self.receiver]


class PolicyOptions(ReceiverOptions):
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

    def unused(self) -> dict[str, str]:
        unused = super().unused()
        if self.policy != "imperfect-sci":
            unused["spread_db"] = "without --policy imperfect-sci"
        if self.policy != "levels":
            unused |= dict.fromkeys(("levels_db", "fractions"), "without --policy levels")
        if self.receiver_kind.has_rounds:
            reason = f"with --receiver {self.receiver}, which has no stages"
            unused |= dict.fromkeys(("sic_stages", "sic_fractions"), reason)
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
            raise _miscounted("fractions", len(self.fractions), "levels_db", len(self.levels_db))
        if self.sic_fractions and self.sic_stages not in (None, len(self.sic_fractions)):
            raise _miscounted("sic_fractions", len(self.sic_fractions), "sic_stages", self.sic_stages)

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


def _miscounted(name: str, count: int, other: str, needed: object) -> InputError:
    return InputError(f"{flag(name)} needs one share for each of the {needed} {flag(other)}; got {count}", name)


def _normalized(shares: tuple[float, ...] | list[float]) -> tuple[float, ...]:
    # Shares that already sum to 1 keep their last digits, so that a saved run repeats exactly.
    total = sum(shares)
    return tuple(shares) if abs(total - 1) < 1e-12 else tuple(share / total for share in shares)
