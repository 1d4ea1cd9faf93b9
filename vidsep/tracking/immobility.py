"""An animal is immobile while it stays close to its mean place, for long enough."""

from dataclasses import dataclass, field

_OF_SIZE = 1 / 8  # how close that is by default: a mouse may breathe, but not step...
_LEAST_DISTANCE = 1.0  # ...and in pixels, since a mask is no more exact
_TIME, _FRAMES = 1.0, 3  # how long by default: seconds, or frames if that is longer
_SLACK = 1e-6  # seconds; times are sums of floats

Pieces = list[tuple[int, float]]  # a stretch of time, as the seconds that fall in each bin


class ImmobilityRule:
    """`distance` is in pixels and `time` in seconds. None is automatic."""

    def __init__(
        self, fps: float, distance: float | None = None, time: float | None = None
    ) -> None:
        self._distance = distance
        self.time = max(_TIME, _FRAMES / fps) if time is None else time

    def distance(self, size: float) -> float:
        return self._distance or max(_OF_SIZE * size, _LEAST_DISTANCE)


@dataclass(slots=True)
class Stay:
    """The frames on end in which one animal has kept to a spot."""

    mean: complex
    frames: int = 1
    seconds: float = 0.0
    pending: dict[int, float] = field(default_factory=dict)  # by bin, until it has lasted

    def has_lasted(self, rule: ImmobilityRule) -> bool:
        return self.seconds + _SLACK >= rule.time

    def extend(self, place: complex, pieces: Pieces, rule: ImmobilityRule) -> Pieces:
        """Take the next frame's place and the time until then. Returns what is now immobile."""
        self.frames += 1
        self.mean += (place - self.mean) / self.frames
        for part, seconds in pieces:
            self.seconds += seconds
            self.pending[part] = self.pending.get(part, 0.0) + seconds
        if not self.has_lasted(rule):
            return []
        settled, self.pending = list(self.pending.items()), {}
        return settled
