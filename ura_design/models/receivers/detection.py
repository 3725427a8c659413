"""Pilot detection, by the state evolution of MMV-AMP (Bayati and Montanari 2011; Liu and Yu 2018).

AMP turns each pilot into a row r of M numbers: the channel, if the pilot is in use, plus noise of variance
τ² = t/n_p. So s = ‖r‖²/τ² is Gamma(M, 1) for an unused pilot, and (1 + p/τ²) times that for one in use.

At finite pilot lengths the noise is not white over the antennas, which widens the unused pilots' distribution.
That correction is our own. `powers` and `shares` are (classes,), and `pilot_noise` is (values of t,).
"""

from dataclasses import dataclass
from functools import cached_property
from math import expm1, log1p

import numpy as np
from scipy.special import expit, gammaincc, gammainccinv, gammaincinv, gammaln

from ura_design.models.effects.fading import TAIL, share_below
from ura_design.models.effects.tracking import distinct_pilots, searched_rows
from ura_design.models.receivers.estimation import pilot_overlap
from ura_design.system.receivers import spare_pilots
from ura_design.system.scenario import Scenario
from ura_design.units import FloatArray, IntArray

_ROW_CELLS, _STRIDE = 64, 8
_DENOISER_CLASSES = 12
_MOST_FEEDBACK = 0.8  # beyond it the scatter is large enough for the receiver to whiten it


@dataclass(frozen=True)
class PilotDetection:
    """The receiver keeps the K + ⌊K/40⌋ strongest rows."""

    scenario: Scenario

    @cached_property
    def pilots_in_use(self) -> float:
        """The mean number of distinct pilots, N·(1 − (1 − 1/N)^K)."""
        count = distinct_pilots(self.scenario)
        return -count * expm1(self.scenario.users * log1p(-1 / count))

    @cached_property
    def unused(self) -> float:
        """The rows that hold only noise. A search over offsets makes several of each pilot."""
        return max(searched_rows(self.scenario) - self.pilots_in_use, 1e-9)

    @cached_property
    def kept(self) -> int:
        """K + Δ."""
        return min(self.scenario.users + spare_pilots(self.scenario.users), round(distinct_pilots(self.scenario)))

    @cached_property
    def interferers(self) -> float:
        """How many other pilots overlap with one, weighted by their overlap."""
        return max(self.pilots_in_use - 1, 0) * pilot_overlap(self.scenario)

    @cached_property
    def _rows(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """A grid of s over all that unused pilots reach: the points, and the unused pilots at and above each."""
        antennas, unused = self.scenario.antennas, self.unused
        low, high = np.sqrt([gammaincinv(antennas, TAIL), gammainccinv(antennas, min(1e-7 / unused, 1e-7))])
        roots, step = np.linspace(low, high, _ROW_CELLS, retstep=True)
        energy = roots**2
        density = np.exp((antennas - 1) * np.log(energy) - energy - gammaln(antennas))
        return energy, density * 2 * roots * step, unused * gammaincc(antennas, energy)

    def pilot_noise(self, powers: FloatArray, shares: FloatArray) -> float:
        """The t at which AMP settles: the largest fixed point, since AMP starts with nothing subtracted.

            t = 1 + interferers·E[ε(p, t)]

        ε is the posterior-mean denoiser's squared error per antenna, with each user's share of the unused rows'.
        """
        low, high = 0.0, log1p(self.interferers * float(shares @ powers))
        powers, shares = _coarser(powers, shares)
        for count in (20, 12):
            log_noise = low + (high - low) * np.arange(count) / (count - 1)
            excess = np.log1p(self.interferers * self._error_per_user(powers, shares, np.exp(log_noise))) - log_noise
            rising = np.flatnonzero(excess[:-1] >= 0)
            last = rising[-1] if len(rising) else 0
            low, high = log_noise[last : last + 2]
        return float(
            np.exp(low + (high - low) * min(max(excess[last] / (excess[last] - excess[last + 1] + 1e-300), 0), 1))
        )

    def overcount(self, powers: FloatArray, shares: FloatArray, pilot_noise: float, least_power: float | None) -> float:
        """How many more users than there are a receiver counts, if it sums each row's probability of being in use.

        It allows for users as weak as `least_power`, by default 2τ². Where few are, it takes noise for some.
        """
        antennas, scale, unused = self.scenario.antennas, self.scenario.pilot_length / pilot_noise, self.unused
        energy, unused_density, _ = self._rows
        assumed = np.maximum(energy / antennas - 1, 2 if least_power is None else scale * least_power)
        log_odds = energy * assumed / (1 + assumed) - antennas * np.log1p(assumed) + np.log(self.pilots_in_use / unused)
        # A used row's doubt is summed by parts, over the steps in which its probability rises.
        steps, middles = np.diff(expit(log_odds)), (energy[1:] + energy[:-1]) / 2
        below = share_below(antennas, np.log(middles)[:, None] - np.log1p(scale * powers)) @ shares
        doubt = steps @ below + expit(-log_odds[-1]) * below[-1]
        return float(unused * unused_density @ expit(log_odds) - self.pilots_in_use * doubt)

    def threshold(
        self,
        powers: FloatArray,
        shares: FloatArray,
        pilot_noise: FloatArray,
        more: float = 0.0,
        waiting: FloatArray | float = 1.0,
    ) -> FloatArray:
        """For each t, the s above which a row is among those kept. With G the tail of Gamma(M, 1), it solves

            K + Δ + more = in use·E[G(s/(1 + p/τ²))] + (N − in use)·G̃(s)

        G̃ is G after the widening, which depends on the share of users that is still `waiting`.
        """
        kept = min(self.kept + more, distinct_pilots(self.scenario))
        antennas, length = self.scenario.antennas, self.scenario.pilot_length
        snr = length * powers / pilot_noise[:, None]
        energy, unused_above = self._widened(snr, shares, waiting), self._rows[2]
        log_growth, each = np.log1p(snr), np.arange(len(snr))[:, None]

        def surplus(cells: IntArray) -> FloatArray:
            """The unused pilots above these points, over the places that the used ones leave free, in nepers."""
            below = share_below(antennas, np.log(energy[each, cells])[:, :, None] - log_growth[:, None, :]) @ shares
            return np.log(unused_above[cells]) - np.log(np.maximum(kept - self.pilots_in_use * (1 - below), 1e-300))

        # The threshold lies where the surplus ends. Strides find its neighbourhood, and single steps its cell.
        strides = (surplus(np.arange(_STRIDE, _ROW_CELLS, _STRIDE)[None, :]) > 0).sum(axis=1, keepdims=True)
        cells = np.minimum(_STRIDE * strides, _ROW_CELLS - 1 - _STRIDE) + np.arange(_STRIDE + 1)
        near = surplus(cells)
        step = np.clip((near > 0).sum(axis=1, keepdims=True) - 1, 0, _STRIDE - 1)
        within = np.clip(near[each, step] / np.maximum(near[each, step] - near[each, step + 1], 1e-300), 0, 1)
        before, after = energy[each, cells[each, step]], energy[each, cells[each, step + 1]]
        return (before + within * (after - before))[:, 0]

    def misses(
        self,
        powers: FloatArray,
        shares: FloatArray,
        pilot_noise: FloatArray,
        more: float = 0.0,
        waiting: FloatArray | float = 1.0,
    ) -> tuple[FloatArray, FloatArray]:
        """For each t: the missed share of each class, and what missed and false pilots add to t afterwards.

        With the `threshold` s, and F_M the distribution function of Gamma(M, 1):

            missed = F_M(s/(1 + p/τ²))
            added = interferers·E[(1 − σ²)·p·F_(M+1)(s/(1 + p/τ²))] + ρ·false rows·τ²·(y − 1)²/y

        y = (s + 1)/M is a false row's energy over the noise's, and ρ the `pilot_overlap`. The receiver keeps `more`
        rows on top of K + Δ.
        """
        kept = min(self.kept + more, distinct_pilots(self.scenario))
        antennas, length = self.scenario.antennas, self.scenario.pilot_length
        snr, threshold = (
            length * powers / pilot_noise[:, None],
            self.threshold(powers, shares, pilot_noise, more, waiting),
        )
        log_limit = np.log(threshold)[:, None] - np.log1p(snr)
        missed = share_below(antennas, log_limit)
        missed_power = (share_below(antennas + 1, log_limit) * powers * snr / (1 + snr)) @ shares
        false_rows = kept - self.pilots_in_use * (1 - missed @ shares)
        false_level = np.maximum((threshold + 1) / antennas, 1)
        fitted_noise = false_rows * (false_level - 1) ** 2 / false_level * pilot_noise / length
        return missed, self.interferers * missed_power + pilot_overlap(self.scenario) * fitted_noise

    def _widened(self, snr: FloatArray, shares: FloatArray, waiting: FloatArray | float = 1.0) -> FloatArray:
        """For each t, where the grid's points lie once the variance of an unused pilot's s has grown κ times.

        Sampling scatters the residual's covariance with the variance M/n_p, which alone would leave s as it is. The
        users' errors carry the share χ of that scatter back into it, and so amplify it 1/(1 − χ) times. The stretch is
        applied to ∛s, which is close to normal. The users who are `waiting` count in χ with the n_p pilot symbols, and
        the decoded ones with all n symbols, to which they are fitted.

            κ = 1 + (M/n_p)·(1/(1 − χ)² − 1)
        """
        antennas, length = self.scenario.antennas, self.scenario.pilot_length

        def taken(samples: int) -> FloatArray:
            known = 1 - 1 / (1 + snr * (samples / length))
            return self.interferers / samples * (known**2 @ shares)

        feedback = taken(length)
        if np.any(waiting != 1):
            feedback = waiting * feedback + (1 - waiting) * taken(self.scenario.frame_length)
        feedback = np.minimum(feedback, _MOST_FEEDBACK)
        growth = 1 + antennas / length * (1 / (1 - feedback) ** 2 - 1)
        root = 1 + np.sqrt(growth)[:, None] * (np.cbrt(self._rows[0] / antennas) - 1)
        return antennas * np.maximum(root, 1e-3) ** 3

    def _error_per_user(self, powers: FloatArray, shares: FloatArray, pilot_noise: FloatArray) -> FloatArray:
        """The denoiser's squared error at each t: σ²p, plus used rows left in the signal, plus unused ones fitted."""
        antennas, unused = self.scenario.antennas, self.unused
        energy, unused_density, _ = self._rows
        snr = self.scenario.pilot_length * powers / pilot_noise[:, None]
        wiener, odds = snr / (1 + snr), self.pilots_in_use / unused

        def posterior(energy: FloatArray) -> tuple[FloatArray, FloatArray]:
            """The odds that a row is in use, and the power of its estimate if it is, in units of τ²."""
            exponents = energy[..., None] * wiener[:, None, :] - antennas * np.log1p(snr)[:, None, :]
            ratios = np.exp(np.clip(exponents, -200, 200)) * shares
            total = ratios.sum(axis=2)
            return odds * total, (ratios @ wiener[:, :, None] ** 2)[:, :, 0] / total * energy / antennas

        in_use, power = posterior(energy)
        left = in_use / (1 + in_use) ** 2 * power
        in_use, power = posterior(self._widened(snr, shares))
        fitted = (in_use / (1 + in_use)) ** 2 * power
        return (wiener @ shares + (left + fitted) @ unused_density / odds) * pilot_noise / self.scenario.pilot_length


def _coarser(powers: FloatArray, shares: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Neighbouring classes merged. The denoiser's mean error varies slowly with the power, and is costly."""
    starts = np.arange(0, len(powers), -(-len(powers) // _DENOISER_CLASSES))
    mass = np.add.reduceat(shares, starts)
    return np.exp(np.add.reduceat(shares * np.log(powers), starts) / mass), mass
