"""Row-wise denoisers for MMV-AMP. Each row r is a channel plus noise of variance τ² per direction, or noise alone."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import expit

from ura_design.system.policy import Plan
from ura_design.system.scenario import Scenario
from ura_design.units import FloatArray, from_db, to_db
from ura_validate.options import DetectorOptions

_SURE_LOG_RATIO = 40.0  # noise reaches this once in 10¹⁷ rows
_SURE_IN_SUBSPACE = 20.0  # and this once in 10⁹
_BINNED_TAIL = 0.001
_WEAK_SHARE = 0.02  # scattered powers have no least one, so g_min leaves this share of users below it

LogOdds = FloatArray | float  # for all rows, or for each


class Denoised(NamedTuple):
    """The estimate of row k is `gains[k]` times the row. `slopes` is the Jacobian's diagonal, summed over rows."""

    gains: FloatArray
    slopes: FloatArray
    log_ratios: FloatArray
    powers: FloatArray


class Denoiser(Protocol):
    """Maps |r|² (rows × antennas), τ² (antennas) and the prior log odds that a row is active to an estimate."""

    def __call__(self, energies: FloatArray, noise: FloatArray, log_odds: LogOdds) -> Denoised: ...


@dataclass(frozen=True)
class MaximumLikelihood:
    """Estimate each row's power, then take the posterior mean under that power (Fengler et al. 2021).

        p = max(‖r‖²/M − τ², g_min),    w = p/(p + τ²)
        ln Λ = w·‖r‖²/τ² − M·ln(1 + p/τ²)
        η(r) = w·r·odds·Λ / (1 + odds·Λ)

    `least_power` is g_min; without one it is 2τ². With `levels`, the reported powers are rounded to the nearest.
    `strengths` are the channels' mean powers in each direction. A column may be the mean of `repeats` equal directions.
    `samples` is the length of the residual, from which the detector has estimated the noise.
    """

    least_power: float | None = None
    levels: FloatArray | None = None
    strengths: FloatArray | float = 1.0
    samples: int | None = None

    def __call__(self, energies: FloatArray, noise: FloatArray, log_odds: LogOdds, repeats: int = 1) -> Denoised:
        estimates = energies.mean(axis=1) - noise.mean()
        least = self.least_power or 2 * float(np.median(noise))
        assumed = np.maximum(estimates, least)[:, None] * self.strengths
        wiener = assumed / (assumed + noise)
        evidence = wiener * energies / noise
        log_ratios = np.maximum(
            repeats * (evidence - np.log1p(assumed / noise)).sum(axis=1),
            _sure_log_ratios(energies, noise, repeats, self.samples),
        )
        active = expit(log_ratios + log_odds)[:, None]
        through_power = (
            (estimates > least)[:, None]
            * (1 - wiener) ** 2
            * energies
            / (noise * len(noise) * repeats / self.strengths)
        )
        slopes = (active * (wiener + (1 - active) * wiener * evidence + through_power)).sum(axis=0)
        if self.levels is not None:
            estimates = self.levels[np.abs(estimates[:, None] - self.levels).argmin(axis=1)]
        return Denoised(active * wiener, slopes, log_ratios, np.maximum(estimates, 1e-3 * noise.min()))


@dataclass(frozen=True)
class PosteriorMean:
    """The posterior mean over the `levels` π_q with the `shares` ξ_q, (levels,). For one, it is Liu and Yu 2018.

        w_q = π_q/(π_q + τ²),    Λ_q = ξ_q·exp(w_q·‖r‖²/τ²) / (1 + π_q/τ²)^M
        η(r) = r·odds·Σ_q Λ_q·w_q / (1 + odds·Σ_q Λ_q)

    The reported power is its mean, or the MAP level if `report_map`.
    """

    levels: FloatArray
    shares: FloatArray
    report_map: bool = False
    strengths: FloatArray | float = 1.0
    samples: int | None = None

    def __call__(self, energies: FloatArray, noise: FloatArray, log_odds: LogOdds, repeats: int = 1) -> Denoised:
        levels = self.levels[:, None] * self.strengths
        wiener = levels / (levels + noise)
        joint = repeats * (energies @ (wiener / noise).T - np.log1p(levels / noise).sum(axis=1)) + np.log(self.shares)
        peak = joint.max(axis=1)
        posterior = np.exp(joint - peak[:, None])
        total = posterior.sum(axis=1)
        posterior /= total[:, None]
        log_ratios = np.maximum(peak + np.log(total), _sure_log_ratios(energies, noise, repeats, self.samples))
        active = expit(log_ratios + log_odds)[:, None]
        gains = active * (posterior @ wiener)
        slopes = (gains + energies / noise * (active * (posterior @ wiener**2) - gains**2)).sum(axis=0)
        powers = self.levels[posterior.argmax(axis=1)] if self.report_map else posterior @ self.levels
        return Denoised(gains, slopes, log_ratios, powers)


def make_denoiser(
    scenario: Scenario,
    plan: Plan,
    mean_power: float,
    options: DetectorOptions,
    round_to_levels: bool = False,
    arriving: FloatArray | None = None,
    steady_share: float = 1.0,
) -> Denoiser:
    """The denoiser of a receiver that knows the policy, and so the distribution of powers.

    Where the devices scatter the powers, `arriving` is a sample of them, drawn from the cell's description. Only the
    `steady_share` of a power shows on its pilot.
    """
    powers, shares = plan.received_powers(scenario.cell)
    powers = steady_share * mean_power / scenario.noise_rise(mean_power) * powers
    arriving = None if arriving is None else steady_share * arriving
    if options.detector == "ml":
        least_power = None if plan.policy == "npc" else float(powers.min())
        if least_power and arriving is not None:
            least_power = float(np.clip(np.quantile(arriving, _WEAK_SHARE), least_power / 4, least_power))
        return MaximumLikelihood(least_power, powers if round_to_levels else None)
    if arriving is not None:
        powers, shares = arriving, np.full(len(arriving), 1 / len(arriving))
    if arriving is not None or not plan.is_discrete:
        powers, shares = bin_evenly_in_db(powers, shares, options.pme_levels)
    return PosteriorMean(powers, shares, round_to_levels)


def bin_evenly_in_db(powers: FloatArray, shares: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
    """At most `count` levels, each the mean in dB of its bin. The outer bins also take the far tails."""
    powers_db = to_db(powers)
    ends_db = np.quantile(powers_db, [_BINNED_TAIL, 1 - _BINNED_TAIL], weights=shares, method="inverted_cdf")
    bins = np.digitize(powers_db, np.linspace(ends_db[0], ends_db[1], count + 1)[1:-1])
    mass = np.bincount(bins, shares).astype(float)
    return from_db(np.bincount(bins, shares * powers_db)[mass > 0] / mass[mass > 0]), mass[mass > 0]


def _sure_log_ratios(energies: FloatArray, noise: FloatArray, repeats: int, samples: int | None) -> FloatArray:
    """The evidence for rows that stand far above the noise after whitening, and −∞ for the rest.

    The directions of a few strong users count as noise until they are subtracted, and the others hold nothing of them.
    Both would hide them from the usual test. So the noisiest one, two or more directions are also tested on their own.
    """
    whitened = energies / noise
    log_ratios = excess_log_ratios(repeats * whitened.sum(axis=1), repeats * len(noise))
    if samples is not None and (count := min(int((noise > noise.min()).sum()), samples // 4)):
        in_noisiest = whitened[:, np.argsort(-noise)[:count]].cumsum(axis=1)
        in_subspace = subspace_log_ratios(in_noisiest, np.arange(1, count + 1, dtype=np.float32), samples)
        log_ratios = np.maximum(log_ratios, in_subspace.max(axis=1))
    return log_ratios


def subspace_log_ratios(whitened_energies: FloatArray, directions: FloatArray | int, samples: int) -> FloatArray:
    """The evidence that a pilot lies in the span of d directions of the residual, or −∞ where it leaves a doubt.

    This is the test of MUSIC (Schmidt 1986). Whitening by the n samples' own variances caps a row's energy at n. An
    unused pilot has a share x of that with a Beta(d, n − d) distribution, with mean x₀ = d/n. The evidence is

        d·ln(x₀/x) + (n − d)·ln((1 − x₀)/(1 − x))
    """
    mean = directions / samples
    share = np.clip(whitened_energies / samples, mean, 0.999)
    log_ratios = directions * np.log(mean / share) + (samples - directions) * np.log((1 - mean) / (1 - share))
    return np.where(log_ratios > _SURE_IN_SUBSPACE, log_ratios, -np.inf)


def excess_log_ratios(whitened_energies: FloatArray, directions: int) -> FloatArray:
    """The log-likelihood ratio of any variance above 1 against 1, where it leaves no doubt, and −∞ elsewhere.

    directions·(y − 1 − ln y),    y = max(whitened energy/directions, 1)
    """
    level = np.maximum(whitened_energies / directions, 1)
    log_ratios = directions * (level - 1 - np.log(level))
    return np.where(log_ratios > _SURE_LOG_RATIO, log_ratios, -np.inf)
