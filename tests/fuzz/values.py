"""Fuzz a sweep's table of values: `python tests/fuzz/values.py -max_total_time=180`."""

import os
import random
import sys

import atheris
import numpy as np

os.environ["GCSPLAN_PURE"] = "1"

with atheris.instrument_imports(include=["gcsplan.files", "gcsplan.language", "gcsplan.model"]):
    from gcsplan import InputError
    from gcsplan.files.value_table import read_value_table

PARAMS = "span", "turn"
SAMPLES = [
    b"span,turn\n1.5,30\n2e1,-4\n",
    "Bracket\r\n\r\nspan (cm);turn [°];note\r\n1.234,5;pi/4 rad;a\r\n−2,5;3;\r\n".encode("utf-16"),
    b'sep=|\n"span"|turn\n"1 000"|sqrt(2)\n3 in|90 deg\n',
]


def mutate(data, most, seed):
    rng = random.Random(seed)
    return atheris.Mutate(rng.choice(SAMPLES) if rng.random() < 0.2 else data, most)


def check(data):
    try:
        table = read_value_table(data, "values.csv", PARAMS, "mm")
    except InputError:
        return
    assert len(table.values) == len(table.names)
    assert np.isfinite(table.values).all()


if __name__ == "__main__":
    options = ["-max_len=1000", "-len_control=0", "-timeout=30"]
    atheris.Setup([sys.argv[0], *options, *sys.argv[1:]], check, custom_mutator=mutate)
    atheris.Fuzz()
