"""Finding the pilots in use: AMP and its denoisers."""

from ura_validate.detection.amp import Detection, Detector

__all__ = ["Detection", "Detector"]
