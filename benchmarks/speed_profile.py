"""Where a cold run's time goes, by sampling the stack, which does not slow small functions.

python benchmarks/speed_profile.py strip:10000 band:1000
"""

import signal
import sys
from collections import Counter

import families
from speed_work import text_to_solution, warm_up

# A sample belongs to the innermost of these that is on the stack.
STAGES = {
    "parse": "reading the text",
    "lower": "lowering to equations",
    "find_witness": "the witness",
    "find_basis": "ranks",
    "presolve": "restating",
    "_minimal": "flow search",
    "_attempt": "comparing frames and poses",
    "emit": "making steps",
    "describe": "wording steps",
    "plan": "other planning",
    "trace": "tracing new formulas",
    "_solver": "preparing to run",
    "tear": "tearing",
    "solve": "solving and checking",
}


def shares(family, count):
    text, samples = families.text_of(family, count), Counter()

    def sample(_, frame):
        while frame and not (
            frame.f_code.co_name in STAGES and frame.f_globals["__name__"].startswith("gcsplan.")
        ):
            frame = frame.f_back
        samples[frame and frame.f_code.co_name] += 1

    signal.signal(signal.SIGPROF, sample)
    signal.setitimer(signal.ITIMER_PROF, 0.001, 0.001)
    kept = text_to_solution(text)
    signal.setitimer(signal.ITIMER_PROF, 0)
    del kept
    return {stage: samples[stage] / samples.total() for stage in (*STAGES, None)}


if __name__ == "__main__":
    warm_up()
    cases = [case.split(":") for case in sys.argv[1:]]
    columns = [shares(family, int(count)) for family, count in cases]
    print("| Stage |", *(f"{family} of {int(count):,} |" for family, count in cases))
    print("|---|" + "---:|" * len(cases))
    for stage, title in (STAGES | {None: "the rest"}).items():
        print(f"| {title} |", *(f"{column[stage]:.0%} |" for column in columns))
