"""Time a piece of work, and run a measurement in a process of its own."""

import gc
import json
import os
import subprocess
import sys
import time
from pathlib import Path

_CALL = """
import importlib, json, sys
module, function, arguments = json.loads(sys.argv[1])
print(json.dumps(getattr(importlib.import_module(module), function)(*arguments)))
"""


def fastest(work, prepare=lambda: None, budget=1.0):
    """The least processor time of `work(prepare())`, repeated for `budget` seconds; its result."""
    times, end = [], time.process_time() + budget
    while not times or time.process_time() < end:
        result = None
        prepared = prepare()
        gc.collect()
        start = time.process_time()
        result = work(prepared)
        times.append(time.process_time() - start)
    return min(times), result


def apart(function, *arguments, python=sys.executable, limit=600):
    """The fastest record that `function` returns in fresh processes, started for a few seconds.

    Where there is none, the record's `failure` says why.
    """
    records, end = [], time.monotonic() + 3
    while not records or ("seconds" in records[-1] and time.monotonic() < end):
        records.append(_once(function, arguments, python, limit))
    return min(records, key=lambda record: record.get("seconds", 0))


def _once(function, arguments, python, limit):
    call = json.dumps([function.__module__, function.__name__, arguments])
    path = os.pathsep.join([str(Path(__file__).parent), *filter(None, [os.getenv("PYTHONPATH")])])
    environment = os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"}
    try:
        done = subprocess.run(
            [python, "-c", _CALL, call],
            capture_output=True,
            text=True,
            env=environment,
            timeout=limit,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return {"failure": f"over {limit} s"}
    except OSError as error:
        return {"failure": str(error)}
    if done.returncode:
        return {"failure": (done.stderr.strip() or f"exit {done.returncode}").split("\n")[-1]}
    return json.loads(done.stdout.strip().split("\n")[-1])
