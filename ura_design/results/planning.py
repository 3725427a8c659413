"""The planner's figures in words: energy, the bound, a chosen frame and a capacity."""

from math import floor, log10

from ura_design.results.answers import Answer, Design
from ura_design.results.blocks import Facts
from ura_design.results.simulated import Simulation

_FRAME = "{pilot_length} pilot and {data_length} data symbols, {pilot_bits} pilot bits, {crc_bits} CRC bits"
_PREFIXES = {-4: "p", -3: "n", -2: "µ", -1: "m", 0: ""}


def energy_facts(result: Answer | Simulation) -> Facts:
    """What a message costs, and how far that is from the bound. Results of format 1 may lack both."""
    mean_j, p99_j, duration_s = result.energy_per_message_j, result.p99_energy_per_message_j, result.frame_duration_s
    facts = []
    if mean_j is not None and p99_j is not None and duration_s is not None:
        energy = f"{_scaled(mean_j, 'J')} mean, {_scaled(p99_j, 'J')} 99th percentile"
        facts.append(("Energy per message", f"{energy}, radiated in a frame of {_scaled(duration_s, 's')}"))
    if result.bound_ebn0_db is not None:
        facts.append(("Bound", f"no scheme meets the target below a received Eb/N0 of {result.bound_ebn0_db:.2f} dB"))
    return facts


def planning_facts(answer: Answer) -> Facts:
    """What was solved for and chosen."""
    facts, scenario, goal = [], answer.scenario, answer.options.size_goal
    if isinstance(answer, Design) and answer.capacity is not None and goal is not None:
        extreme = f"{'at least' if goal == 'antennas' else 'at most'} {getattr(scenario, goal):,} {goal}"
        facts.append(("Capacity", f"{extreme}, limited by {answer.capacity.message}"))
    if (choice := answer.frame_choice) is None:
        return facts
    if answer.status != "ok":
        return [*facts, ("Closest frame", _FRAME.format(**dict(scenario)))]
    if choice.gain_db is not None:
        gain = f"{'saves' if choice.gain_db >= 0 else 'costs'} {abs(choice.gain_db):.2f} dB against"
    elif choice.given_size is not None:
        gain = f"{goal} would be {choice.given_size:,} with"
    else:
        gain = "no power would do with" if choice.given_error is None else f"the error is {choice.given_error:.3g} with"
    memory = f"{choice.memory_mb:.0f} MB of memory against {choice.given_memory_mb:.0f} MB"
    return [
        *facts,
        ("Chosen frame", _FRAME.format(**dict(scenario))),
        ("Gain from the frame", f"{gain} {_FRAME.format(**choice.given)}"),
        ("Cost to the receiver", f"about {choice.time_ratio:.2g} times the time, and {memory}"),
    ]


def _scaled(value: float, unit: str) -> str:
    thousands = min(max(floor(log10(float(f"{value:.3g}") or 1) / 3), min(_PREFIXES)), 0)
    return f"{value / 1000**thousands:.3g} {_PREFIXES[thousands]}{unit}"
