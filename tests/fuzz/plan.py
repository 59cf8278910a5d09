"""Fuzz saved plans through solve, sweep and emit: `python tests/fuzz/plan.py -max_total_time=180`.

Most mutations change entries of the JSON. The checksum is then mended, so that they get past it.
"""

import os
import random
import sys
import zlib
from contextlib import suppress
from pathlib import Path

import atheris

os.environ["GCSPLAN_PURE"] = "1"
sys.path.insert(0, str(Path(__file__).parents[1] / "helpers"))

with atheris.instrument_imports(include=["gcsplan"]):
    import gcsplan.cli.commands.emit
    import gcsplan.cli.commands.solve
    import gcsplan.cli.commands.sweep  # noqa: F401

from mutations import PLAN_COMMANDS, check_plan, damaged_plan, forged, sample_plans

SAMPLES = sample_plans()


def mutate(data, most, seed):
    rng = random.Random(seed)
    if rng.random() < 0.1:
        return atheris.Mutate(data, most)
    with suppress(ValueError, AttributeError, IndexError, TypeError):  # not JSON with entries
        if rng.random() < 0.7:
            return damaged_plan(data, rng).encode()[:most]
    return damaged_plan(rng.choice(SAMPLES), rng).encode()[:most]


def run(data):
    if data.startswith(b"{"):
        check_plan(forged(data), PLAN_COMMANDS[zlib.crc32(data) % len(PLAN_COMMANDS)])


if __name__ == "__main__":
    options = ["-max_len=100000", "-len_control=0", "-timeout=300"]
    atheris.Setup([sys.argv[0], *options, *sys.argv[1:]], run, custom_mutator=mutate)
    atheris.Fuzz()
