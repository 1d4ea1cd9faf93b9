"""An echo is a reflection or a shadow that lies apart from its owner.

It is fainter than the owner, it keeps near it, and it either comes and goes while the owner stays,
or copies its steps. With steps as complex numbers, a shadow's step e is its owner's step a, and a
reflection's is conj(a), turned by the mirror's angle. So e·conj(a), or e·a, adds up over time.
"""

from dataclasses import dataclass
from math import hypot

from vidsep.tracking.bodies import SOLID, Body
from vidsep.tracking.motion import LIMB_REACH, PEER
from vidsep.tracking.trails import Trail

EVERY = 3  # frames between looks; a longer step stands clearer of the noise
_MOST_OWNERS = 10  # in a crowd, whatever is faint is near something stronger
_NEAR = 0.8  # the share of its life that an echo spends near its owner
_COPIED = 0.5  # how well its steps agree with the owner's, from 0 to 1; its mask is often patchy
_WANDERING = 2.0  # times longer than the ground that it covers, a path is that of a resident


@dataclass(slots=True)
class Bond:
    """What a trail has had to do with a stronger one."""

    looks: int = 0  # in which it was near
    shadowed: float = 0.0  # Σ Re e·conj(a)
    mirrored: complex = 0j  # Σ e·a
    energy: float = 0.0  # Σ (|e|² + |a|²) / 2


def note_echoes(now: dict[Trail, Body], before: dict[Trail, Body]) -> None:
    """Take one arena's bodies, and those of `EVERY` frames ago."""
    largest = max((trail.motion.area for trail in now), default=0)
    owners = [trail for trail in now if not trail.whole and trail.motion.area * PEER >= largest]
    for trail, body in now.items():
        trail.looks += 1
        step = body.centre - before.get(trail, body).centre
        trail.path += abs(step)
        for owner in owners if len(owners) <= _MOST_OWNERS else ():
            its, motion = now[owner], owner.motion
            if (
                body.contrast < SOLID * motion.contrast
                and hypot(body.x - its.x, body.y - its.y) < LIMB_REACH * motion.length
            ):
                bond = trail.bonds.setdefault(owner, Bond())
                bond.looks += 1
                if trail in before and owner in before:
                    owners_step = its.centre - before[owner].centre
                    bond.shadowed += (step * owners_step.conjugate()).real
                    bond.mirrored += step * owners_step
                    bond.energy += (abs(step) ** 2 + abs(owners_step) ** 2) / 2


def is_echo(trail: Trail, is_company_expected: bool) -> bool:
    """Where several animals were counted, one that only follows another is believed."""
    near = 0
    for owner, bond in trail.bonds.items():
        is_passing = owner.origin.at_edge or owner.latest.at_edge
        if is_passing and owner.path < _WANDERING * owner.farthest:
            continue  # as cars do, side by side
        copies = max(bond.shadowed, abs(bond.mirrored)) > _COPIED * bond.energy
        if trail.frames * PEER <= owner.frames or (copies and not is_company_expected):
            near += bond.looks
    return near > 0 and near >= _NEAR * trail.looks
