"""The receivers on drawn frames: channels and SINRs, with no waveforms. It corrects the closed form."""

from ura_design.models.sampled.model import SampledModel, frames_to_sample

__all__ = ["SampledModel", "frames_to_sample"]
