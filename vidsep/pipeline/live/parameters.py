"""The parameters of OpenCV's MOG2 and KNN, and their nearest meanings here."""

import math
from numbers import Real
from typing import Any

import numpy as np

from vidsep.core.errors import SettingsError

# OpenCV's, but for shadows, which callers that expect only 0 and 255 must not be given unasked.
_DEFAULTS = {
    "history": 500, "varThreshold": 16.0, "dist2Threshold": 400.0, "detectShadows": 0,
    "shadowValue": 127, "shadowThreshold": 0.5, "nMixtures": 5, "backgroundRatio": 0.9,
    "varThresholdGen": 9.0, "varInit": 15.0, "varMin": 4.0, "varMax": 75.0,
    "complexityReductionThreshold": 0.05, "nSamples": 7, "kNNSamples": 2,
}  # fmt: skip
_LEAST_FOR_KNN = 200  # a threshold without a name: MOG2's are in tens, and KNN's in hundreds


class OpenCVParameters:
    """A history or threshold of 0 or less counts as not given, as in OpenCV's constructors."""

    def __init__(
        self,
        history: int | None,
        threshold: float | None,
        detectShadows: bool | None,
        varThreshold: float | None,
        dist2Threshold: float | None,
    ) -> None:
        self._parameters: dict[str, Any] = dict(_DEFAULTS)
        self._longest_rest = math.inf  # frames
        self._keenness = 1.0  # a factor of the sensitivity
        if [threshold is None, varThreshold is None, dist2Threshold is None].count(False) > 1:
            raise SettingsError("give one threshold: by position, varThreshold or dist2Threshold")
        if threshold is not None:
            self._set("varThreshold", threshold)
            self._set("dist2Threshold", threshold)
            is_knn = threshold >= _LEAST_FOR_KNN
            self._set_threshold("dist2Threshold" if is_knn else "varThreshold", threshold)
        if history is not None:
            self.setHistory(history)
        if varThreshold is not None:
            self.setVarThreshold(varThreshold)
        if dist2Threshold is not None:
            self.setDist2Threshold(dist2Threshold)
        if detectShadows is not None:
            self.setDetectShadows(detectShadows)

    def getHistory(self) -> int:
        return int(self._parameters["history"])

    def setHistory(self, history: int) -> None:
        """What rests for so many frames joins the background, if `absorb_after` is later."""
        frames = self._set("history", history)
        self._longest_rest = frames if frames > 0 else math.inf

    def getVarThreshold(self) -> float:
        return float(self._parameters["varThreshold"])

    def setVarThreshold(self, varThreshold: float) -> None:
        """Four times the usual 16 halves the sensitivity."""
        self._set_threshold("varThreshold", varThreshold)

    def getDist2Threshold(self) -> float:
        return float(self._parameters["dist2Threshold"])

    def setDist2Threshold(self, _dist2Threshold: float) -> None:
        """Four times the usual 400 halves the sensitivity."""
        self._set_threshold("dist2Threshold", _dist2Threshold)

    def getDetectShadows(self) -> bool:
        return bool(self._parameters["detectShadows"])

    def setDetectShadows(self, detectShadows: bool) -> None:
        """Whether masks show cast shadows, in the shadow value."""
        self._set("detectShadows", detectShadows)

    def getShadowValue(self) -> int:
        return int(self._parameters["shadowValue"])

    def setShadowValue(self, value: int) -> None:
        if not isinstance(value, Real) or not 0 <= float(value) <= 255:
            raise SettingsError(f"shadowValue must be from 0 to 255, not {value!r}")
        self._set("shadowValue", value)

    # The rest describe OpenCV's own models. They are kept for their getters, and do nothing.

    def getShadowThreshold(self) -> float:
        return float(self._parameters["shadowThreshold"])

    def setShadowThreshold(self, threshold: float) -> None:
        self._set("shadowThreshold", threshold)

    def getNMixtures(self) -> int:
        return int(self._parameters["nMixtures"])

    def setNMixtures(self, nmixtures: int) -> None:
        self._set("nMixtures", nmixtures)

    def getBackgroundRatio(self) -> float:
        return float(self._parameters["backgroundRatio"])

    def setBackgroundRatio(self, ratio: float) -> None:
        self._set("backgroundRatio", ratio)

    def getVarThresholdGen(self) -> float:
        return float(self._parameters["varThresholdGen"])

    def setVarThresholdGen(self, varThresholdGen: float) -> None:
        self._set("varThresholdGen", varThresholdGen)

    def getVarInit(self) -> float:
        return float(self._parameters["varInit"])

    def setVarInit(self, varInit: float) -> None:
        self._set("varInit", varInit)

    def getVarMin(self) -> float:
        return float(self._parameters["varMin"])

    def setVarMin(self, varMin: float) -> None:
        self._set("varMin", varMin)

    def getVarMax(self) -> float:
        return float(self._parameters["varMax"])

    def setVarMax(self, varMax: float) -> None:
        self._set("varMax", varMax)

    def getComplexityReductionThreshold(self) -> float:
        return float(self._parameters["complexityReductionThreshold"])

    def setComplexityReductionThreshold(self, ct: float) -> None:
        self._set("complexityReductionThreshold", ct)

    def getNSamples(self) -> int:
        return int(self._parameters["nSamples"])

    def setNSamples(self, _nN: int) -> None:
        self._set("nSamples", _nN)

    def getkNNSamples(self) -> int:
        return int(self._parameters["kNNSamples"])

    def setkNNSamples(self, _nkNN: int) -> None:
        self._set("kNNSamples", _nkNN)

    def _set_threshold(self, name: str, value: float) -> None:
        """Both kinds are squares of a distance."""
        square = self._set(name, value)
        self._keenness = math.sqrt(_DEFAULTS[name] / square) if square > 0 else 1.0

    def _set(self, name: str, value: Any) -> float:
        if not isinstance(value, Real | np.bool_) or not math.isfinite(value):
            raise SettingsError(f"{name} must be a number, not {value!r}")
        self._parameters[name] = value
        return float(value)
