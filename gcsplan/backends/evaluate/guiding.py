"""A better sketch for numeric blocks, where they have led the figure away from a good one.

A nearly singular block has two roots within a sketch's noise, and cannot tell from its own points
which is meant. The rest of the figure can, as the wrong one swings it away. So the figure is solved
as a whole from the sketch, and the blocks start from that. The signs of the other steps stay.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gcsplan.backends.evaluate.checking import TOLERANCE
from gcsplan.backends.evaluate.program import Program
from gcsplan.backends.evaluate.relaxation import Relaxation
from gcsplan.numeric.batch import Floats

# A sketch that misses a constraint by more than this share of the largest dimension is rough: it
# shows a shape and not positions.
_ROUGH = 0.1


def guided(program: Program, built: Floats) -> Program | None:
    """A program whose figure is much nearer to the sketch than `built` is, if one is found."""
    construction, checker = program.construction, program.checker
    sketch, is_length = checker.gather(construction.values), checker.letters == ord("l")

    def moves(x: Floats) -> Floats:
        return np.abs(x - sketch).compress(is_length)

    size = program.size(sketch)
    noise = size * checker.worst(sketch, size)
    if not noise < min(moves(built).max(initial=0.0), _ROUGH * program.scale(construction.values)):
        return None

    def is_nearer(x: Floats) -> bool:
        return bool(np.linalg.norm(moves(x)) < 0.8 * np.linalg.norm(moves(built)))

    whole = Relaxation(program, construction.values)
    guide = checker.gather(whole.from_start(whole.sketch)[0]) if whole.unknowns else sketch
    if not is_nearer(guide):
        return None
    # A cluster has its own registers for its objects, which start as copies of their sketch.
    moved = dict(zip(sketch[is_length].tolist(), guide[is_length].tolist()))
    values = [
        moved.get(value, value) if role == "l" else value
        for value, role in zip(construction.values, construction.roles)
    ]
    other = Program(replace(construction, values=values), program.backend)
    registers = other.start({})
    if not other.run(registers):
        return None
    x, residual = other.measure(registers)
    return other if residual <= TOLERANCE and is_nearer(x) else None
