"""The parts of a store's key. An option that leaves the counts as they are stays out, so released keys hold."""

from pkgutil import resolve_name
from typing import Any

from ura_design.system.policy import Plan
from ura_design.system.receivers import RECEIVER_KINDS
from ura_design.system.scenario import CODE_OPTIONS, Scenario
from ura_validate.options import LinkOptions
from ura_validate.polar.crc import SEARCHED_POLYNOMIALS
from ura_validate.receivers.base import ALWAYS_A_CROWD

_DETECTOR_REVISION = 2


def revisions(crc_bits: int, receiver: str | None = None, *, correlated_users: int | None = None) -> dict[str, int]:
    """The blocks that have changed their counts since the simulator's own revision, if they are in use.

    The receiver's revision is that of the built-in class of this name, also where a plug-in takes its place.
    Every receiver has the detector. `correlated_users` is the load, if the receiver estimates a covariance: with few
    users it does not.
    """
    changed = {
        "receiver_revision": receiver and resolve_name(RECEIVER_KINDS[receiver].simulator).store_revision,
        "crc_revision": 2 if crc_bits in SEARCHED_POLYNOMIALS else None,
        "detector_revision": receiver and _DETECTOR_REVISION,
        "sparse_revision": 2 if correlated_users is not None and correlated_users <= ALWAYS_A_CROWD else None,
    }
    return {name: number for name, number in changed.items() if number}


def frame_key(scenario: Scenario) -> dict[str, Any]:
    """The sizes."""
    return scenario.model_dump(include={*CODE_OPTIONS, "users", "antennas", "pilot_length", "pilots"})


def link_key(options: LinkOptions) -> dict[str, Any]:
    """The choices in the link."""
    at_default = {"spatial_prior"} if options.spatial_prior == "estimated" else set()
    return options.model_dump(include=set(LinkOptions.model_fields) - at_default)


def cell_key(scenario: Scenario, plan: Plan) -> dict[str, Any] | None:
    """The path losses, unless perfect power control hides them."""
    if plan.policy != "npc" and not scenario.scatters_powers(plan.policy):
        return None
    return scenario.path_loss_key()
