"""Cut a stream of frames into windows, whichever way they are observed."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from vidsep.core.pixels import Picture

if TYPE_CHECKING:
    from vidsep.fitting.observing.observation import Observation

_SHORTEST_WINDOW = 24  # frames
_LONGEST_WINDOW = 20_000  # frames: their samples take the solver about 200 MB
_LATER_WINDOWS = 4  # to each `absorb_after`: how finely the absorbing is timed


class Glance(Protocol):
    """A frame, with the little that is read of it."""

    picture: Picture
    starts_shot: bool
    torn: bool


class Store(Protocol):
    """What a window keeps of its frames, in bounded memory."""

    def add(self, glance: Any) -> None: ...

    def glimpses(self) -> list[Picture]:
        """Some whole frames, evenly spread and in order, that show whether the camera moves."""
        ...

    def observation(self) -> "Observation":
        """Hand it all over to the fit. This loads numba, which reading can do without."""
        ...


class Observer(Protocol):
    """A way of observing."""

    def glances(self, pictures: Iterable[Picture]) -> Iterator[Glance]: ...

    def new_store(self, first_index: int) -> Store: ...


@dataclass
class Window:
    first_index: int
    starts_shot: bool
    store: Store
    times: array = field(default_factory=lambda: array("d"))
    torn: list[int] = field(default_factory=list)  # counted from the window's first frame

    @property
    def indexes(self) -> range:
        return range(self.first_index, self.first_index + len(self.times))

    def add(self, glance: Glance) -> None:
        if glance.torn:
            self.torn.append(len(self.times))
        self.times.append(glance.picture.time)
        self.store.add(glance)

    def let_go(self) -> None:
        """Free its frames, since it will be read again instead."""
        self.store.observation()


def split_into_windows(
    pictures: Iterable[Picture], observer: Observer, absorb_after: float
) -> Iterator[Window]:
    """A shot's first window lasts `absorb_after`: it has no earlier scene to go by, and must
    see behind whatever rests for less. Later ones are shorter.
    """
    window = None
    for glance in observer.glances(pictures):
        index = glance.picture.index
        if window is not None and _ends(window, glance, absorb_after):
            yield window
            window = Window(index, glance.starts_shot, observer.new_store(index))
        window = window or Window(index, True, observer.new_store(index))
        window.add(glance)
    if window is not None:
        yield window


def _ends(window: Window, following: Glance, absorb_after: float) -> bool:
    if following.starts_shot or following.torn:  # a window begins with a sound frame
        return following.starts_shot
    duration = absorb_after if window.starts_shot else absorb_after / _LATER_WINDOWS
    is_over = following.picture.time - window.times[0] >= duration
    return len(window.times) >= (_SHORTEST_WINDOW if is_over else _LONGEST_WINDOW)
