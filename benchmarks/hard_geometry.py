"""Diagnose and solve random hard problems, each with a time limit, and count the faults by kind.

python benchmarks/hard_geometry.py 0 1000 --seconds 10
"""

import argparse
import signal
import sys
from collections import defaultdict
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "helpers"))
from hard_problems import faults, hard_problem


class Late(BaseException):
    pass


def _stop(*_):
    raise Late


def timed_faults(seed, seconds):
    case = hard_problem(seed)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        return faults(case, listing=True)
    except Late:
        return [f"takes over {seconds:g} s"]
    except Exception as error:
        return [f"raises {type(error).__name__}"]
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("stop", type=int)
    parser.add_argument("--seconds", type=float, default=10, help="of processor time for each")
    arguments = parser.parse_args()
    signal.signal(signal.SIGPROF, _stop)
    seeds, by_kind = range(arguments.first, arguments.stop), defaultdict(list)
    for seed in seeds:
        for fault in timed_faults(seed, arguments.seconds):
            by_kind[fault].append(seed)
    print(f"{len(seeds)} problems, {len(set().union(*by_kind.values()))} with a fault")
    for fault, own in by_kind.items():
        print(f"{len(own):5} {fault}: seeds {', '.join(map(str, own[:10]))}")


if __name__ == "__main__":
    main()
