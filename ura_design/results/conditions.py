"""The traffic, the devices and the channels of a scenario, in words."""

from ura_design.results.blocks import Facts
from ura_design.system.scenario import Scenario

_IDEAL = (
    "the ideal cell; for a real one, see --traffic, --power-error-db, --max-power-dbm, --frequency-offset-hz, "
    "--angular-spread-deg, --channel-file"
)


def condition_facts(scenario: Scenario, every: bool = False) -> Facts:
    """How the cell differs from the ideal one, or with `every`, all three parts whether they differ or not."""
    ideal = scenario.ideal()
    parts = [("Traffic", describe_traffic), ("Devices", describe_devices), ("Channels", describe_channels)]
    facts = [(name, words(scenario)) for name, words in parts if every or words(scenario) != words(ideal)]
    return facts or [("Assumes", _IDEAL)]


def describe_traffic(scenario: Scenario) -> str:
    """The load."""
    if scenario.traffic == "fixed":
        return f"{scenario.users} users in every frame, a number that the receiver knows"
    spread = f" with a load spread of {scenario.load_spread:g}" * bool(scenario.load_spread)
    fleet = f"{scenario.devices:,} devices, every {scenario.report_period_s:g} s; " if scenario.devices else ""
    return (
        f"{fleet}Poisson{spread}: {scenario.mean_users:.6g} ± {scenario.users_variance**0.5:.3g} users per frame, "
        "which the receiver estimates"
    )


def describe_devices(scenario: Scenario) -> str:
    """Their power control and their oscillators."""
    error_db, limit_dbm, offset_hz = scenario.power_error_db, scenario.max_power_dbm, scenario.frequency_offset_hz
    return "; ".join(
        (
            f"power-control error {error_db:g} dB" if error_db else "exact power control",
            "no power limit" if limit_dbm is None else f"at most {limit_dbm:g} dBm",
            f"frequency offset {offset_hz:g} Hz" if offset_hz else "no frequency offset",
        )
    )


def describe_channels(scenario: Scenario) -> str:
    """The fading."""
    if not scenario.is_correlated:
        return f"{scenario.antennas} antennas with independent Rayleigh fading"
    if (table := scenario.channel_table) is not None:
        source = f"{scenario.channel_file}, {table.users} users × {table.snapshots} snapshots"
    else:
        source = f"line array, {scenario.sector_deg:g}° sector"
        source += f", {scenario.angular_spread_deg:g}° of spread" if scenario.angular_spread_deg is not None else ""
        source += f", K-factor {scenario.rician_db:g} dB" if scenario.rician_db is not None else ""
    return f"{source}: {scenario.antennas} antennas act like {scenario.effective_antennas:.1f} independent ones"


def describe_load(scenario: Scenario) -> str:
    """The load in two words."""
    return (
        f"{scenario.users} users"
        if scenario.devices is None
        else f"{scenario.devices:,} device{'s' * (scenario.devices > 1)}"
    )
