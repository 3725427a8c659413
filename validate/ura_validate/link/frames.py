"""The whole link at one operating point, frame by frame."""

from dataclasses import asdict, dataclass, field, replace
from time import perf_counter
from typing import Any

from ura_design.errors import InputError
from ura_design.system.policy import Plan
from ura_design.system.scenario import RING_OPTIONS, Scenario
from ura_validate.channel import draw_users, receive_data, receive_pilots
from ura_validate.detection import Detector
from ura_validate.detection.denoisers import make_denoiser
from ura_validate.link.plug_ins import OwnDetector, PlugIns, own_fading, own_reception
from ura_validate.link.scoring import score
from ura_validate.numerics.linear import energy
from ura_validate.numerics.randomness import effect_generator, frame_generator
from ura_validate.options import LinkOptions
from ura_validate.receivers import RECEIVERS, Receiver
from ura_validate.receivers.base import extra_pilots
from ura_validate.waveform.modem import Modem, make_code
from ura_validate.waveform.pilots import FFT_ANTENNAS, make_pilots

_FRAME_OPTIONS = {"users", "antennas", "message_bits", "pilot_bits", "pilot_length", "data_length", "pilots"}
_CELL_OPTIONS = {*RING_OPTIONS, "min_path_loss_db", "path_loss_table"}


@dataclass(frozen=True)
class Link:
    """Everything that a frame's counts depend on, but its index."""

    scenario: Scenario
    plan: Plan
    ebn0_db: float
    options: LinkOptions
    seed: int = 0
    plug_ins: PlugIns = field(default_factory=PlugIns, kw_only=True)

    def run(self, index: int) -> dict[str, Any]:
        """Send and receive one frame. Returns its counts, and its seconds by stage."""
        receiver, generator = self.receiver(), frame_generator(self.seed, index)
        start = perf_counter()
        users = draw_users(self.scenario, self.plan, self.scenario.power_at(self.ebn0_db), generator)
        counts = {}
        if (own := self.plug_ins.fading) is not None:
            shape = users.fading.shape
            users = replace(users, fading=own_fading(own, effect_generator(self.seed, index, "fading"), *shape))
            counts["fading_power"] = float(energy(users.fading).mean())
        pilot_signal = receive_pilots(users, receiver.detector.pilots, generator)
        data_signal = receive_data(users, receiver.modem, generator)
        transmission_seconds = perf_counter() - start
        if (own := self.plug_ins.receiver) is not None:
            reception = own_reception(own, receiver, pilot_signal, data_signal)
        else:
            reception = receiver.receive(pilot_signal, data_signal)
        seconds = reception.stopwatch.seconds or {"reception": perf_counter() - start - transmission_seconds}
        return {
            **counts,
            **score(users, reception),
            "seconds": {"transmission": transmission_seconds, **seconds},
        }

    def detector(self) -> Detector:
        """The pilot detector, with the run's codebook."""
        scenario, options = self.scenario, self.options
        pilots = make_pilots(scenario.pilots, scenario.pilot_count, scenario.pilot_length, self.seed)
        denoiser = make_denoiser(scenario, self.plan, scenario.power_at(self.ebn0_db), options, options.level_estimates)
        if (own := self.plug_ins.detector) is not None:
            return OwnDetector(pilots, denoiser, options.amp_iterations, plug_in=own)
        return Detector(pilots, denoiser, options.amp_iterations)

    def receiver(self) -> Receiver:
        """The receiver, with the blocks that the transmitters also use."""
        scenario, options = self.scenario, self.options
        code = make_code(
            scenario.payload_bits, 2 * scenario.data_length, scenario.crc_bits, scenario.list_size, options.construction
        )
        parts = self.detector(), Modem(code), scenario.users, self.plan.sic_fractions, options
        if (own := self.plug_ins.receiver) is None:
            return RECEIVERS[self.plan.receiver](*parts)
        with own.blamed("could not be built"):
            return own.block(*parts)

    def description(self) -> dict[str, Any]:
        """What identifies this point in a store. What was added since format 1 counts only where it is used."""
        scenario = self.scenario
        added = {"plug_ins": {role: info.fingerprint for role, info in self.plug_ins.infos().items()}}
        return {name: value for name, value in added.items() if value} | {
            "task": "link",
            "frame": scenario.model_dump(include=_FRAME_OPTIONS | {"crc_bits", "list_size"}),
            "cell": scenario.model_dump(include=_CELL_OPTIONS) if self.plan.policy == "npc" else None,
            "plan": asdict(self.plan),
            "ebn0_db": round(self.ebn0_db, 9) + 0.0,
            "link": self.options.model_dump(include=set(LinkOptions.model_fields)),
            "seed": self.seed,
        }

    def label(self) -> str:
        """What a progress bar calls this point."""
        return f"{self.scenario.users} users at {self.ebn0_db:.2f} dB"

    def memory_bytes(self) -> float:
        """An upper estimate of the working memory of one frame."""
        scenario = self.scenario
        pilots, antennas = float(scenario.pilot_count), scenario.antennas
        rows = scenario.users + max(extra_pilots(self.options, scenario.users), 0)
        if scenario.pilots == "gaussian":
            codebook = 8 * pilots * (scenario.pilot_length + 3 * antennas)
        else:
            codebook = 8 * pilots * (6 + 2 * min(antennas, FFT_ANTENNAS))
        estimation = 8 * rows**2 * (5 if self.plan.receiver == "iterative" else 2)
        signals = 48 * scenario.frame_length * (rows + antennas) + 80 * antennas**2 + 400 * rows * antennas
        return codebook + estimation + signals + 48 * scenario.data_length * scenario.list_size

    def check(self) -> None:
        """Raise `InputError` if this link cannot be built."""
        scenario = self.scenario
        scenario.check_code_fits()
        self.plan.check(scenario)
        if scenario.pilots == "dft" and scenario.pilot_length > scenario.pilot_count:
            raise InputError(
                f"--pilot-length {scenario.pilot_length} exceeds the {scenario.pilot_count} rows of the DFT matrix: "
                "raise --pilot-bits, or use --pilots gaussian",
                "pilot_length",
            )
        kept = scenario.users + extra_pilots(self.options, scenario.users)
        if kept < 1:
            raise InputError(f"--extra-pilots must be above {-scenario.users}, or no pilot is kept", "extra_pilots")
        if self.options.combiner == "zf" and scenario.antennas <= kept:
            raise InputError(
                f"--combiner zf needs more --antennas than the {kept} kept pilots; got {scenario.antennas}", "combiner"
            )
