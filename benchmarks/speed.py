"""gcsplan's speed beside its peers, as a Markdown table. Every measurement has its own process.

python benchmarks/speed.py --rows resolve cold --sizes 100 1000
"""

import argparse
import sys
from functools import cache
from itertools import pairwise
from pathlib import Path

import speed_work as work
from speed_baseline import baseline_solve
from speed_peers import planegcs_diagnosis, slvs_solve
from speed_table import HEADER, compared, grown, plot, row, shown
from speed_timing import apart

from gcsplan.numeric import native

FAMILIES = ("strip", "shuffled_strip", "band", "sierpinski", "tetrahedra", "rectangles")
PONTS = Path(__file__).parents[1] / "problems" / "ponts.gcs"


class Rows:
    """A method for each group of rows."""

    NAMES = ("resolve", "sweep", "cold", "large", "diagnosis", "scaling", "start", "hard", "real")

    def __init__(self, options):
        self.options = options
        self.measure = cache(lambda *call, **how: apart(*call, limit=options.limit, **how))
        self.curves = {}

    def cases(self, families, sizes):
        for family in families:
            for size in (self.options.sizes or sizes) if family in self.options.families else ():
                yield f"{family.replace('_', ' ')} of {size:,}", family, size

    def resolve(self):
        for title, *case in self.cases(["strip"], [100, 1_000, 10_000]):
            ours, theirs = self.measure(work.resolve, *case), self.measure(slvs_solve, *case, True)
            yield compared(f"Re-solve, {title}", ours, "slvs", theirs)

    def sweep(self):
        for title, *case in self.cases(["strip"], [100, 1_000]):
            ours, theirs = self.measure(work.sweep, *case), self.measure(slvs_solve, *case, True)
            yield compared(f"Sweep, a row, {title}", ours, "slvs", theirs)
        for title, *case in self.cases(["strip"], [1_000]):
            ours = self.measure(work.sweep, *case, 2_000)
            theirs = self.measure(slvs_solve, *case, True)
            yield compared(f"First sweep of 2,000 rows, a row, {title}", ours, "slvs", theirs)

    def cold(self):
        for title, *case in self.cases(FAMILIES[:4], [1_000]):
            ours, theirs = self.measure(work.cold, *case), self.measure(slvs_solve, *case)
            yield compared(f"Cold, {title}", ours, "slvs", theirs)

    def large(self):
        for title, *case in self.cases(["strip", "band"], [10_000]):
            ours, theirs = self.measure(work.cold, *case), self.measure(baseline_solve, *case)
            yield compared(f"Cold, {title}", ours, "sparse LM", theirs)

    def diagnosis(self):
        for title, *case in self.cases(["strip", "band"], [1_000]):
            ours = self.measure(work.diagnosis, *case)
            theirs = self.measure(planegcs_diagnosis, *case, python=self.options.planegcs_python)
            yield compared(f"Diagnosis, {title}", ours, "planegcs", theirs)

    def scaling(self):
        sizes = self.options.sizes or [1_000, 10_000, 100_000]
        for family in (each for each in FAMILIES if each in self.options.families):
            name = family.replace("_", " ")
            records = self.curves[name] = {n: self.measure(work.cold, family, n) for n in sizes}
            for small, large in pairwise(sizes):
                title = f"Cold, {name}, {large:,} beside {small:,}"
                yield grown(title, records[small], records[large])

    def start(self):
        ours = self.measure(work.process, "-m", "gcsplan", "decompose", str(PONTS))
        theirs = self.measure(work.process, "-c", "import numpy")
        yield compared("`gcsplan decompose` on Ponts", ours, "`import numpy`", theirs)

    def hard(self):
        for title, *case in self.cases(["tangle", "mesh"], [1_000]):
            ours, theirs = self.measure(work.cold, *case), self.measure(baseline_solve, *case)
            if "block" in ours:
                ours["note"] = f"a block of {ours['block']:,}"
            yield compared(f"Cold, {title}", ours, "sparse LM", theirs)

    def real(self):
        if folder := self.options.real:
            for path in sorted(Path(folder).glob("proteins/*.gcs")):
                ours = self.measure(work.cold_file, str(path))
                yield row(f"Cold, protein {path.stem}", shown(ours))
            yield row("Cold, CAD sketches", shown(self.measure(work.cold_sketches, folder)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    families = (*FAMILIES, "tangle", "mesh")
    parser.add_argument("--real", help="a folder of CAD files, with proteins/*.gcs in it")
    parser.add_argument("--rows", nargs="+", choices=Rows.NAMES, default=Rows.NAMES)
    parser.add_argument("--families", nargs="+", choices=families, default=families)
    parser.add_argument("--sizes", nargs="+", type=int, help="points, in place of each row's own")
    parser.add_argument("--planegcs-python", default=sys.executable, help="a Python that has it")
    parser.add_argument("--limit", type=int, default=600, help="seconds for one measurement")
    parser.add_argument("--plot", help="draw the scaling rows in this SVG file (needs matplotlib)")
    options = parser.parse_args()
    rows = Rows(options)
    print(f"gcsplan runs as {native.description()}.\n\n{HEADER}")
    for name in options.rows:
        for line in getattr(rows, name)():
            print(line, flush=True)
    if options.plot and rows.curves:
        plot(rows.curves, options.plot)


if __name__ == "__main__":
    main()
