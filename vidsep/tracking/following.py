"""From frame to frame: which body continues which trail.

A trail that finds no body of its own shares the one that it ran into. A body that appears beside a
trail is a loose part of it until the two get clear of each other. Then it was another individual
all along, and is traced back through the frames that are still held.
"""

from statistics import median

import numpy as np

from vidsep.tracking.bodies import Body, is_strand, is_thin
from vidsep.tracking.census import Census
from vidsep.tracking.contacts import Contacts
from vidsep.tracking.echoes import EVERY, note_echoes
from vidsep.tracking.gaps import found_again
from vidsep.tracking.history import History
from vidsep.tracking.linking import Linker
from vidsep.tracking.matching import Nearby
from vidsep.tracking.motion import LIMB_REACH, PEER, TWIN, Motion, are_within, has_room
from vidsep.tracking.splitting import split
from vidsep.tracking.trails import KNOWN_FRAMES, Trail

_MEMORY = 0.25  # seconds for which a trail looks for its body; longer gaps are closed afterwards
_MEMORY_FRAMES = 2  # or frames, if that is longer
_TWIN_CLEAR_FRAMES = 3  # frames in which a twin must get clear, since one may be a flaw of the mask
_CLEAR_FRAMES = 12  # the same for any other body, which is more likely a part
_BESIDE = 2.0  # seconds after which twins with a gap between them are two, however close
_COVERED = 1.0  # seconds for which a member is believed to be in a body that has no room for it


class Follower:
    """For one arena."""

    def __init__(self, linker: Linker, fps: float, count: int | None, history: History) -> None:
        self._linker, self._fps, self._count = linker, fps, count
        self._history, self._contacts = history, Contacts(history)
        self._memory = max(_MEMORY_FRAMES, round(_MEMORY * fps))
        self._beside = max(KNOWN_FRAMES, round(_BESIDE * fps))
        self._covered = max(KNOWN_FRAMES, round(_COVERED * fps))
        self._open: list[Trail] = []
        self._lost: list[Trail] = []

    def follow(
        self, number: int, bodies: list[Body], usual_area: float, courses: dict[Motion, Body]
    ) -> list[Trail]:
        """Enter the bodies in the held frame of this number. Returns the trails that they begin.

        `usual_area` is that of the arenas' largest bodies. `courses` gets each motion's body.
        """
        if not (bodies or self._open):
            return []
        steps = self._history.clock(number) - self._history.clock(number - 1)
        trails = {trail.motion: trail for trail in self._open}
        for motion in trails:
            motion.advance(steps)
        # A trail of a frame or two may be a speck, and yields.
        claims = {motion: min(trail.frames / KNOWN_FRAMES, 1) for motion, trail in trails.items()}
        pairs = self._linker.pair(claims, bodies, steps)
        owners = {body: [trails[motion]] for motion, body in pairs.items()}
        if 0 < len(owners) < len(self._open):
            self._join_owners(owners)
        if self._count == 1 and len(owners) < len(bodies):
            self._leap(owners, bodies, usual_area)
        entered, census = self._history[number], Census(self._open, self._count, number)
        for body, members in owners.items():
            courses.update((member.motion, body) for member in members)
            if len(members) > 1:
                self._share(number, members, body, census)
                continue
            trail = members[0]
            trail.motion.correct(body)
            trail.note(number, body)
            trail.alone, trail.covered, entered[trail] = trail.alone + 1, 0, body
        begun = []
        if len(owners) < len(bodies):
            begun = self._begin(number, [body for body in bodies if body not in owners])
            courses.update((trail.motion, trail.origin) for trail in begun)
        if number % EVERY == 0 and number - EVERY >= self._history.oldest:
            seen = {trail: entered[trail] for trail in self._open if trail in entered}
            note_echoes(seen, self._history[number - EVERY])
        for trail in self._open:
            if trail.whole and trail.is_open:
                self._review(entered, trail, trail.whole, census)
            if trail.motion.missed > self._memory and trail.is_open:
                self._close(trail)
        self._contacts.review(number)
        self._recognise()
        self._open = [trail for trail in self._open if trail.is_open]
        return begun

    def finish(self) -> None:
        """End every trail for good. More frames may follow."""
        self._contacts.review(self._history.oldest + len(self._history) - 1, is_last=True)
        for trail in self._open:
            self._close(trail)
        self._open, self._lost = [], []

    def _leap(self, owners: dict[Body, list[Trail]], bodies: list[Body], usual_area: float) -> None:
        """An animal that is alone in its arena may have darted anywhere in it."""
        body = max(bodies, key=lambda body: body.area * body.contrast)
        if body in owners or body.at_edge or body.area * PEER < usual_area:
            return
        placed = {trail for members in owners.values() for trail in members}
        for trail in sorted(self._open, key=lambda trail: -trail.frames):
            motion = trail.motion
            if (
                not (trail in placed or trail.whole or trail.latest.at_edge)
                and motion.missed == 1
                and are_within(TWIN, motion.area, body.area)
                and are_within(TWIN, motion.contrast, body.contrast)
            ):
                motion.x, motion.y, motion.vx, motion.vy = body.x, body.y, 0.0, 0.0
                owners[body] = [trail]
                return

    def _join_owners(self, owners: dict[Body, list[Trail]]) -> None:
        """Add each trail that has no body to the owners of the one that it ran into."""
        placed = {members[0] for members in owners.values()}
        nearby = Nearby((body.x, body.y, body) for body in owners)
        for trail in self._open:
            motion = trail.motion
            if trail in placed or trail.alone < KNOWN_FRAMES:
                continue
            gaps = {
                body: np.hypot(body.points[:, 0] - motion.x, body.points[:, 1] - motion.y).min()
                for body in nearby.within(motion.x, motion.y, LIMB_REACH * motion.length)
                if motion.area * PEER >= owners[body][0].motion.area
                and not motion.is_clear_of(body)
            }
            body = min(gaps, key=gaps.__getitem__, default=None)
            if body is None or gaps[body] > motion.length / 2:
                continue
            if not any(trail.whole is other or other.whole is trail for other in owners[body]):
                owners[body].append(trail)

    def _share(self, number: int, members: list[Trail], body: Body, census: Census) -> None:
        motions = [member.motion for member in members]
        is_roomy = has_room(body, motions)
        for member, share in zip(members, split(body, motions), strict=True):
            member.motion.correct(share, is_shared=True)
            member.note(number, share)
            member.covered = 0 if is_roomy else member.covered + 1
            self._history[number][member] = share
        self._contacts.note(number, members)
        if min(member.covered for member in members) > self._covered and not census.is_short(1):
            lost, *_, cover = sorted(members, key=lambda member: member.motion.area)
            self._history.hand_over(lost, cover, since=number - lost.covered + 1)
            cover.hides, cover.covered = lost, 0
            self._close(lost)

    def _begin(self, number: int, bodies: list[Body]) -> list[Trail]:
        wholes = [trail for trail in self._open if trail.is_open and not trail.whole]
        nearby = Nearby((trail.motion.x, trail.motion.y, trail) for trail in wholes)
        longest = max((trail.motion.length for trail in wholes), default=0)
        begun: list[Trail] = []
        for body in sorted(bodies, key=lambda body: -body.area):
            trail = Trail(Motion.of(body), number, number, body)
            trail.note(number, body)
            self._history[number][trail] = body
            longest = max(longest, trail.motion.length)
            near = [
                other
                for other in nearby.within(body.x, body.y, LIMB_REACH * longest)
                # Only what is still entering the frame may be outgrown by a part of itself.
                if (body.area <= PEER * other.motion.area or other.in_view < KNOWN_FRAMES)
                and not is_strand(other.motion.area, other.motion.thickness, body.thickness)
                and not other.motion.is_clear_of(body)
            ]
            if near:
                trail.whole = min(near, key=lambda other: other.motion.gap(body))
            else:
                nearby.add(body.x, body.y, trail)
            begun.append(trail)
        self._open += begun
        return begun

    def _review(
        self, entered: dict[Trail, Body], part: Trail, whole: Trail, census: Census
    ) -> None:
        """Find out whether a loose part is an individual, or all that is left of its whole."""
        if not whole.is_open:
            part.whole = None
        elif (body := entered.get(part)) is None:
            return
        elif whole not in entered:
            if body.area * PEER >= whole.motion.area and not is_thin(
                body.thickness, whole.motion.thickness
            ):
                whole.motion = part.motion
                self._close(part)
        else:
            is_twin = are_within(TWIN, body.area, entered[whole].area)
            part.apart += whole.motion.is_clear_of(body)
            part.beside += is_twin and not body.touching
            if (
                part.apart >= (_TWIN_CLEAR_FRAMES if is_twin else _CLEAR_FRAMES)
                or part.beside >= self._beside
                or (is_twin and part.frames >= KNOWN_FRAMES and census.is_short())
                or (is_twin and part.frames == KNOWN_FRAMES and self._was_missed(part, whole))
                or (
                    part.frames >= _TWIN_CLEAR_FRAMES
                    and census.is_full_size(body)
                    and census.is_full_size(entered[whole])
                )
                or (
                    is_twin
                    and part.frames >= _TWIN_CLEAR_FRAMES
                    and census.has_their_like((body, entered[whole]), whole)
                )
            ):
                self._set_free(part, whole)

    def _was_missed(self, part: Trail, whole: Trail) -> bool:
        """Whether the part is like an individual that was lost here."""
        old = whole.hides or self._predecessors([part]).get(part)
        return bool(
            old and old.frames >= self._beside and are_within(TWIN, old.motion.area, part.area)
        )

    def _set_free(self, trail: Trail, whole: Trail) -> None:
        trail.whole = None
        # Its usual area still remembers the two of them together.
        since = self._history.sightings(whole, range(trail.first, whole.last + 1))
        whole.motion.area = median([body.area for _, body in since] or [whole.motion.area])
        if not are_within(PEER, trail.motion.area, whole.motion.area):
            return
        hidden = whole.hides
        if hidden and are_within(TWIN, hidden.motion.area, trail.motion.area):
            self._history.trace_back(trail, whole, hidden.last + 1, patience=len(self._history))
            whole.hides = None
        else:
            old = self._predecessors([trail]).get(trail)
            self._history.trace_back(trail, whole, old.last + 1 if old else 0, self._covered)

    def _close(self, trail: Trail) -> None:
        trail.is_open = False
        if trail.whole:
            self._history.hand_over(trail, trail.whole, since=trail.first)
        elif trail.frames >= _MEMORY_FRAMES:
            self._lost.append(trail)
            if self._lost[0].last < self._history.oldest:
                self._lost = [lost for lost in self._lost if lost.last >= self._history.oldest]

    def _recognise(self) -> None:
        """Let a lost trail carry on as each one that has now proved to be more than a flaw."""
        new = [
            trail
            for trail in self._open
            if not (trail.is_known or trail.whole)
            and trail.is_open
            and trail.frames >= KNOWN_FRAMES
        ]
        if not new:
            return
        predecessors = self._predecessors(new)
        for trail in new:
            trail.is_known = True
        for trail, old in predecessors.items():
            self._history.hand_over(trail, old, since=trail.first)
            old.motion, old.alone, old.is_known = trail.motion, old.alone + trail.alone, True
            trail.is_open = False
            for part in self._open:
                if part.whole is trail:
                    part.whole = old
            if not old.is_open:
                self._lost.remove(old)
                old.is_open, old.covered = True, 0
                if old not in self._open:
                    self._open.append(old)

    def _predecessors(self, new: list[Trail]) -> dict[Trail, Trail]:
        missing = [t for t in self._open if t.is_open and t.motion.missed and not t.whole]
        lost = [t for t in (*self._lost, *missing) if t.last >= max(self._history.oldest, t.first)]
        lost = [trail for trail in lost if trail not in new]
        others = sum(trail.is_known and not trail.motion.missed for trail in self._open)
        spacing = self._linker.spacing(others)
        return found_again(new, lost, self._history.clock, self._fps, spacing, others)
