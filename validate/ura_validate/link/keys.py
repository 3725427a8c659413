"""The parts of a store's key. An option that leaves the counts as they are stays out, so released keys hold."""

from typing import Any

from ura_design.system.policy import Plan
from ura_design.system.scenario import CODE_OPTIONS, RING_OPTIONS, Scenario
from ura_validate.options import LinkOptions
from ura_validate.polar.crc import SEARCHED_POLYNOMIALS


def revisions(crc_bits: int, receiver: str | None = None) -> dict[str, int]:
    """The blocks that have changed their counts since the simulator's own revision, if they are in use."""
    changed = {"receiver_revision": receiver == "iterative", "crc_revision": crc_bits in SEARCHED_POLYNOMIALS}
    return {name: 2 for name, is_used in changed.items() if is_used}


def frame_key(scenario: Scenario) -> dict[str, Any]:
    """The sizes."""
    return scenario.model_dump(include={*CODE_OPTIONS, "users", "antennas", "pilot_length", "pilots"})


def link_key(options: LinkOptions) -> dict[str, Any]:
    """The choices in the link."""
    at_default = {"spatial_prior"} if options.spatial_prior == "estimated" else set()
    return options.model_dump(include=set(LinkOptions.model_fields) - at_default)


def cell_key(scenario: Scenario, plan: Plan) -> dict[str, Any] | None:
    """The path losses, unless perfect power control hides them."""
    if plan.policy != "npc" and not scatters_powers(scenario, plan):
        return None
    return scenario.model_dump(include={*RING_OPTIONS, "min_path_loss_db", "path_loss_table"})


def real_cell_key(scenario: Scenario, plan: Plan) -> dict[str, Any]:
    """Traffic, devices and channels. What is off has a false value."""
    table = scenario.channel_table
    return {
        "traffic": scenario.traffic != "fixed" and [scenario.traffic, float(scenario.mean_users), scenario.load_spread],
        "power_error_db": plan.policy != "npc" and scenario.power_error_db,
        "power_limit_db": scenario.max_power_dbm is not None and [scenario.max_power_over_noise_db],
        "offset_rad_per_symbol": scenario.offset_rad_per_symbol,
        "line_array": scenario.has_line_array
        and [scenario.angular_spread_deg, scenario.sector_deg, scenario.rician_db],
        "channels": table and [table.sha256, table.variable],
    }


def scatters_powers(scenario: Scenario, plan: Plan) -> bool:
    """Whether devices may arrive at other powers than they aim at."""
    return scenario.max_power_dbm is not None or (scenario.power_error_db > 0 and plan.policy != "npc")
