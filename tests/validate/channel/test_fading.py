import numpy as np
import pytest

from ura_design import Scenario
from ura_validate.channel.fading import draw_fading, fading_from


def covariance(channels):
    return channels.T @ channels.conj() / len(channels)


def steering(angles_deg, antennas):
    return np.exp(1j * np.pi * np.outer(np.sin(np.radians(angles_deg)), np.arange(antennas)))


@pytest.mark.parametrize(("spread_deg", "rician_db"), [(5, None), (40, None), (10, 6), (None, 3)])
def test_a_users_covariance_is_that_of_the_definition(spread_deg, rician_db, generator):
    scenario = Scenario(antennas=12, angular_spread_deg=spread_deg, rician_db=rician_db)
    rays = np.eye(12) if spread_deg is None else covariance(steering(generator.normal(25, spread_deg, 200_000), 12))
    factor = 0 if rician_db is None else 10 ** (rician_db / 10)
    drawn = fading_from(scenario, np.full(20_000, np.radians(25)), generator)
    assert np.abs(covariance(drawn) - (factor * covariance(steering([25], 12)) + rays) / (1 + factor)).max() < 0.03
    assert np.abs(drawn.mean(axis=0)).max() < 0.03
    assert np.mean(np.abs(drawn) ** 4) == pytest.approx(2 - (factor / (1 + factor)) ** 2, rel=0.04)


def test_bearings_fill_the_sector_and_the_model_sees_the_same_directions(generator):
    scenario = Scenario(antennas=16, angular_spread_deg=8, sector_deg=50)
    drawn = covariance(draw_fading(scenario, 30_000, generator))
    angles_deg = generator.uniform(-25, 25, 200_000) + generator.normal(0, 8, 200_000)
    assert np.abs(drawn - covariance(steering(angles_deg, 16))).max() < 0.03
    assert np.linalg.eigvalsh(drawn)[::-1] == pytest.approx(scenario.channel_statistics.eigenvalues, abs=0.1)
