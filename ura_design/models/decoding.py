"""A user's error rate, averaged over what its channel estimate does not reveal."""

import numpy as np

from ura_design.models.codes import CodeCurve
from ura_design.models.fading import normal_nodes
from ura_design.units import FloatArray


def mean_decoding_error(
    curve: CodeCurve, sinr: FloatArray, amplitude_variance: FloatArray, interference_variance: FloatArray | float
) -> FloatArray:
    """E[p_e] around a nominal SINR. Both variances are relative to the square of their mean.

    The useful amplitude is normal and the interference log-normal. One normal variable drives both, each weighted so
    that the SINR in dB gets the variance that two independent ones would give it.
    """
    nodes, weights = normal_nodes(9)
    log_variance = np.log1p(interference_variance)
    spread = np.sqrt(4 * amplitude_variance + log_variance) + 1e-150
    amplitude = np.maximum(1 + (2 * amplitude_variance / spread)[..., None] * nodes, 0)
    relief = np.exp((log_variance / spread)[..., None] * nodes)
    return curve.error((sinr * np.exp(log_variance / 2))[..., None] * amplitude**2 * relief) @ weights
