"""A user's own pilots, code and rule for powers."""

from functools import partial

import numpy as np
import pytest

from ura_design import InputError, PlugInError, predict, sweep
from ura_design.report import write_report
from ura_design.system.policy import Plan
from ura_design.units import from_db, to_db
from ura_validate import simulate, validate
from ura_validate.link import Link
from ura_validate.link.own_waveform import Code
from ura_validate.link.plug_ins import PlugIns
from ura_validate.options import LinkOptions
from ura_validate.polar import PolarCode
from ura_validate.waveform.pilots import DftPilots

RUN = {"ebn0_db": -5, "frames": 6, "workers": 1}


def chips(generator, count, length):
    return generator.choice([-1, 1], (count, length))


def two_levels(generator, path_loss_db):
    return np.where(path_loss_db < 122.65, 44.0, 40.0)  # the median of the default cell


class Repetition(Code):
    def encode(self, payloads):
        return np.tile(payloads, self.coded_bits // self.payload_bits)

    def decode(self, llrs):
        return np.arange(len(llrs)), llrs.reshape(len(llrs), -1, self.payload_bits).sum(axis=1) < 0


@pytest.mark.parametrize("receiver", ["mrc", "iterative", "soft"])
def test_unchanged_subclasses_give_the_built_in_counts(small, receiver):
    own = {"pilots": type("Rows", (DftPilots,), {}), "code": type("Polar", (PolarCode,), {})}
    mine, built_in = (simulate(small, receiver=receiver, **blocks, **RUN | {"ebn0_db": -7}) for blocks in (own, {}))
    assert (mine.missed, mine.false_alarms) == (built_in.missed, built_in.false_alarms) and mine.missed > 0


def test_each_block_acts_is_named_and_has_its_own_frames_in_a_store(small, tmp_path):
    def alike(generator, count, length):
        return np.ones((count, length))

    def far_apart(generator, path_loss_db):
        return generator.choice([0, 30], len(path_loss_db))

    run = partial(simulate, small, users=10, store=tmp_path / "frames.db", **RUN | {"ebn0_db": -3})
    assert max(run().error, run(pilots=chips).error) < 0.1
    for role, block in {"pilots": alike, "code": Repetition, "policy": far_apart}.items():
        result = run(**{role: block})
        assert result.error > 0.15 and result.to_row()[role] == block.__name__
    write_report(result, tmp_path / "own.html")
    assert "the policy far_apart" in (page := (tmp_path / "own.html").read_text("utf-8"))
    assert "channel inversion" not in page


def test_a_code_without_a_list_delivers_at_enough_power(small):
    assert simulate(small, users=4, code=Repetition, extra_pilots=0, **RUN | {"ebn0_db": 10}).missed == 0


def test_a_rule_that_spells_out_levels_costs_and_loses_what_they_do(small):
    run = partial(simulate, small, sic_stages=2, power_error_db=1, max_power_dbm=-3, **RUN | {"frames": 60})
    mine, built_in = run(policy=two_levels), run(policy="levels", levels_db=[4, 0])
    assert mine.transmit_ebn0_db == pytest.approx(built_in.transmit_ebn0_db, abs=0.05)
    assert mine.p99_transmit_power_dbm == pytest.approx(built_in.p99_transmit_power_dbm, abs=0.1)
    assert mine.error == pytest.approx(built_in.error, rel=0.2)
    assert mine.power_limited_share > 0


@pytest.mark.parametrize("traffic", ["fixed", "poisson"])
@pytest.mark.parametrize(
    "rule",
    [lambda loss_db: 0.5 * (loss_db.max() - loss_db), lambda loss_db: np.full(len(loss_db), -to_db(len(loss_db)))],
    ids=["largest loss", "size"],
)
def test_a_rule_that_looks_at_its_group_runs_at_the_power_that_is_reported(small, rule, traffic):
    scenario = small.replace(users=6, traffic=traffic)
    plug_ins = PlugIns.take_from({"policy": lambda generator, loss_db: rule(loss_db)})
    own, power = Link(scenario, Plan(), 0, LinkOptions(), plug_ins=plug_ins).own_policy, scenario.power_at(0)
    generator = np.random.default_rng(1)
    frames = [generator.random(load) for load in (generator.poisson(6, 2000) if traffic == "poisson" else [6] * 2000)]
    received = np.concatenate([own.arrive(power, ranks, generator).powers for ranks in frames])
    sent = received * from_db(scenario.cell.quantile_db(np.concatenate(frames)))
    assert to_db(received.mean() / power) == pytest.approx(0, abs=0.25)
    assert to_db(own.arriving_powers(power).mean() / power) == pytest.approx(0, abs=0.1)
    assert to_db(sent.mean() / power) == pytest.approx(own.figures(0)["transmit_ebn0_db"], abs=0.5)


def test_the_blocks_reach_workers_sweeps_and_validations(small):
    own = {"pilots": chips, "code": Repetition, "policy": two_levels}
    assert simulate(small, **own, **RUN | {"workers": 2}).missed == simulate(small, **own, **RUN).missed
    table = sweep(simulate, small, vary={"pilots": ["dft", chips], "policy": ["sci", two_levels]}, **RUN)
    assert [(row["pilots"], row["policy"]) for row in table.rows][::3] == [("dft", "sci"), ("chips", "two_levels")]
    assert validate(predict(small), code=Repetition, frames=4, workers=1).verdict == "optimistic"
    with pytest.raises(InputError, match="try your policy with simulate"):
        validate(predict(small), policy=two_levels)


def code_with(**methods):
    return type("Mine", (Repetition,), {name: lambda *_, value=value: value for name, value in methods.items()})


@pytest.mark.parametrize(
    ("own", "cause"),
    [
        ({"pilots": lambda generator, count, length: np.ones((length, count))}, "pilots × length"),
        ({"pilots": lambda generator, count, length: np.ones((count, length)) / length**0.5}, "scale each to 1"),
        ({"pilots": dict}, "subclass of Pilots"),
        ({"code": Code}, r"needs a method decode\(self, llrs\), encode"),
        ({"code": "ldpc"}, "subclass of Code"),
        ({"code": code_with(encode=np.ones((24, 9)))}, "words × coded bits"),
        ({"code": code_with(encode=-np.ones((24, 512)))}, "not 0 or 1"),
        ({"code": code_with(decode=None)}, r"\(rows, payloads\)"),
        ({"code": code_with(decode=([99], np.ones((1, 32))))}, "rows that are not"),
        ({"code": Repetition, "receiver": "soft"}, "receiver='iterative'"),
        ({"policy": lambda generator, path_loss_db: 3.0}, "returned float"),
        ({"policy": lambda generator, path_loss_db: 10 ** (path_loss_db / 10)}, "in dB"),
        ({"policy": lambda path_loss_db: path_loss_db}, "raised an error"),
    ],
)
def test_a_faulty_block_is_named_with_its_fault(small, own, cause):
    with pytest.raises((InputError, PlugInError), match=cause):
        simulate(small, **own, **RUN)
