"""Where a cold run's time goes, by sampling the stack, which does not slow small functions.

python benchmarks/speed_profile.py strip:10000 band:1000
"""

import signal
import sys
import time
from collections import Counter

import families
from speed_work import text_to_solution, warm_up

# A sample belongs to the innermost of these that is on the stack. Compiled functions leave no
# frame there, so each stage is named by one that is not compiled.
STAGES = {
    "parse": "reading the text",
    "lower_with_offsets": "lowering to equations",
    "find_witness": "the witness",
    "find_basis": "ranks",
    "plan": "planning",
    "Program.__init__": "preparing to run",
    "Solver.solve": "running the plan, and checking",
    "settle_sketch": "settling the sketch",
    "repair": "relaxing the sketch, for uncertain steps",
    "Fallback.solution": "looking for another solution",
}


def shares(family, count):
    text, seconds, last = families.text_of(family, count), Counter(), time.process_time()

    def sample(_, frame):
        """It is worth all the time since the last, as signals wait for a long C call to end."""
        nonlocal last
        while frame and not (
            frame.f_code.co_qualname in STAGES and frame.f_globals["__name__"][:8] == "gcsplan."
        ):
            frame = frame.f_back
        before, last = last, time.process_time()
        seconds[frame and frame.f_code.co_qualname] += last - before

    signal.signal(signal.SIGALRM, sample)
    last = time.process_time()
    signal.setitimer(signal.ITIMER_REAL, 0.0005, 0.0005)
    kept = text_to_solution(text)
    signal.setitimer(signal.ITIMER_REAL, 0)
    del kept
    return {stage: seconds[stage] / seconds.total() for stage in (*STAGES, None)}


if __name__ == "__main__":
    warm_up()
    cases = [case.split(":") for case in sys.argv[1:]]
    columns = [shares(family, int(count)) for family, count in cases]
    print("| Stage |", *(f"{family} of {int(count):,} |" for family, count in cases))
    print("|---|" + "---:|" * len(cases))
    for stage, title in (STAGES | {None: "the rest"}).items():
        print(f"| {title} |", *(f"{column[stage]:.0%} |" for column in columns))
