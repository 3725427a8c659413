"""One round of the iterative receiver's model satisfies the equations that its docstrings and the manual state."""

import numpy as np
import pytest

from ura_design import Scenario
from ura_design.models.code.curves import NormalApproximation
from ura_design.models.receivers import rounds
from ura_design.models.refined import RefinedModel
from ura_design.system.policy import Plan


@pytest.mark.parametrize("state", [0, 12, 25])
def test_a_round_follows_its_equations(state):
    scenario = Scenario(users=400, antennas=32, pilots="gaussian")
    model = RefinedModel(scenario, NormalApproximation(scenario.payload_bits, scenario.data_length))
    plan = Plan.of_levels(np.array([3.0, 0.0]), np.array([0.4, 0.6]), "iterative")
    frame, users = model.frames[0], model.population(plan, scenario.power_at(-3), 28)
    states = rounds.states_of(frame, users)
    estimates = rounds.estimate(frame, users, states)

    p, others = users.powers, scenario.users - 1
    n_p, n_d, antennas = scenario.pilot_length, scenario.data_length, scenario.antennas
    waiting, energy = others * states.waiting[state, 0], others * states.waiting_energy[state, 0]
    decoded = others * users.shares - waiting
    t, left = estimates.noise[state], estimates.left[state, 0]
    error = 1 / (1 + n_p * p / t)
    assert left == pytest.approx(decoded @ (1 / (1 / p + n_p / t + n_d / (1 + left + energy @ p))), rel=0.01)
    assert t == pytest.approx(1 + left + waiting @ (error * p), rel=0.02)  # false pilots add a little

    m = rounds.combining_gain(frame, users, states, estimates)[0][state, 0]
    x = (1 - error) * p * energy / waiting
    assert 1 / m == pytest.approx(1 + left + waiting @ (error * p + x / (1 + antennas * x * m)), rel=1e-5)

    sinr = antennas * (1 - error) * p * m
    chi, chi_left = (waiting * (1 - error) ** 2 / n_p) @ np.transpose([np.ones(2), 1 / (1 + sinr) ** 2])
    contamination = chi_left / (1 - chi) * (t / (n_p * p)) ** 2
    outcome = rounds.one_round(frame, users, states)
    assert outcome.sinr[state, 0] == pytest.approx(sinr / (1 + contamination * sinr), rel=1e-3)
