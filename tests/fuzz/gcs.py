"""Fuzz `.gcs` files up to their equations: `python tests/fuzz/gcs.py -max_total_time=180`."""

import os
import random
import sys
from pathlib import Path

import atheris

os.environ["GCSPLAN_PURE"] = "1"
sys.path.insert(0, str(Path(__file__).parents[1] / "helpers"))

with atheris.instrument_imports(include=["gcsplan.language", "gcsplan.model"]):
    from gcs_damage import SAMPLES, check, damaged


def mutate(data, most, seed):
    rng = random.Random(seed)
    if rng.random() < 0.25:
        return atheris.Mutate(data, most)
    if rng.random() < 0.2:
        data = rng.choice(SAMPLES)
    for _ in range(rng.randint(1, 3)):
        data = damaged(data, rng)
    return data[:most]


if __name__ == "__main__":
    options = ["-max_len=3000", "-len_control=0", "-timeout=30"]
    atheris.Setup([sys.argv[0], *options, *sys.argv[1:]], check, custom_mutator=mutate)
    atheris.Fuzz()
