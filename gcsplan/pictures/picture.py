"""Pictures of problems and solutions: what is to be shown, gathered into a scene."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gcsplan.backends.replay import trace_path
from gcsplan.diagnosis.report import Report
from gcsplan.errors import NoSolution
from gcsplan.pictures.figure_svg import figure_svg, sheet_svg
from gcsplan.pictures.findings import MEND, faults, findings, summary
from gcsplan.pictures.loci import DrawnLocus, find_loci
from gcsplan.pictures.marks import add_marks
from gcsplan.pictures.motions import find_motions, sketched_figure
from gcsplan.pictures.page import Film, page_data, page_html
from gcsplan.pictures.scene import CONFLICTING, Figure, Scene
from gcsplan.pictures.states import set_states, set_steps
from gcsplan.pipeline.evaluation import Evaluation
from gcsplan.pipeline.instance import Instance
from gcsplan.pipeline.objects import Objects
from gcsplan.words import listed

# A figure of more objects gets no film of the path from its sketch.
_LARGEST_PATH = 1000


def _marked(problem: Instance, figure: Figure, solved: bool) -> Scene:
    system = problem.structure.system
    scene = Scene(problem.statements, dict(figure))
    add_marks(scene, {name: system.values[i] for name, i in system.params.items()}, solved)
    return scene


class Picture:
    """A plan's solution or, where there is none, its sketch with the faults marked."""

    def __init__(
        self, plan: Evaluation, diagnosis: Report, solution: Objects | None = None
    ) -> None:
        self.plan = plan
        self.problem = plan.instance
        self.diagnosis = diagnosis
        self.title = os.path.basename(self.problem.path)
        self.solution = solution
        self.failure: NoSolution | None = None
        self.notes: tuple[str, ...] = ()
        if solution is None:
            try:
                program, found = plan.solve({})
                self.solution, self.notes = Objects(program, found.x), found.notes
            except NoSolution as failure:
                self.failure = failure

    @cached_property
    def _is_sketched(self) -> bool:
        objects = self.problem.statements.objects.values()
        return all(each.sketch for each in objects if each.kind in ("point", "body"))

    @cached_property
    def scene(self) -> Scene:
        """The figure and its constraints, with each item's state, step and cluster."""
        figure: Figure | None = self.solution
        if figure is None:
            figure = sketched_figure(
                self.plan.solver().program, self.problem.values, settle=not self._is_sketched
            )
        scene = _marked(self.problem, figure, solved=not self.failure)
        diagnosis = self.diagnosis
        redundant: list[str] = []
        conflicting: list[str] = []
        for dependency in diagnosis.dependencies:
            if dependency.consistent is False and self.failure:
                conflicting += dependency.constraints
            else:
                redundant += dependency.constraints
        if self.failure and not conflicting:
            conflicting += self.failure.constraints
        set_states(scene, diagnosis.movable, dict.fromkeys(redundant), dict.fromkeys(conflicting))
        set_steps(scene, self.plan.construction.steps)
        return scene

    @property
    def _summary(self) -> str:
        shown = "the sketch" if self._is_sketched else "a figure that comes near"
        unsolved = f". No solution was found: this is {shown}." if self.failure else ""
        return summary(self.diagnosis) + unsolved

    def svg(self, by_cluster: bool = False) -> str:
        """The still picture, coloured by state or by cluster."""
        found = faults(self.scene, self.diagnosis, self.failure)
        reasons = [each.text for each in found if each.kind in (CONFLICTING, MEND)]
        return figure_svg(self.scene, self.title, [self._summary, *reasons[:3]], by_cluster)

    def html(self) -> str:
        """The interactive page."""
        return page_html(self.title, self.page_data(with_films=True))

    def page_data(self, with_films: bool) -> dict[str, Any]:
        """What the page shows. Its films of free motions take long to make."""
        scene, construction = self.scene, self.plan.construction
        loci: Sequence[Sequence[DrawnLocus]] = [()] * len(construction.steps)
        films = []
        if self.solution is not None:
            loci = find_loci(scene, self.plan.solver().reference_program, self.problem.values)
            if with_films:
                films = self._motions(self.solution) + self._path()
        found = findings(scene, self.diagnosis, self.failure)
        return page_data(scene, construction, self._summary, found, loci, films)

    def _motions(self, solution: Objects) -> list[Film]:
        diagnosis = self.diagnosis
        films = []
        motions = find_motions(solution._program, solution._x, diagnosis.movable)
        for number, (frames, rest) in enumerate(motions, 1):
            moving = listed([name for name in frames[0] if name in diagnosis.freedoms])
            caption = f"A free motion of {moving}. Every constraint holds along it."
            films.append(Film(f"Motion {number}: {moving}", caption, frames, rest, swings=True))
        return films

    def _path(self) -> list[Film]:
        """A film of the homotopy from the sketch, if any. Radii change evenly along it."""
        figure = self.scene.figure
        has_bodies = self.problem.structure.system.bodies
        if has_bodies or not self._is_sketched or len(figure) > _LARGEST_PATH:
            return []
        sketch = sketched_figure(self.plan.solver().program, self.problem.values, settle=False)
        points = [name for name, item in self.scene.objects.items() if item.shape == "point"]
        if all(math.dist(sketch[n], figure[n]) < 1e-4 * self.scene.size for n in points):
            return []
        path = trace_path(self.plan.solver(), self.problem.values)
        balls = [name for name, item in self.scene.objects.items() if item.shape == "circle"]
        frames = []
        for share, places in zip(np.linspace(0, 1, len(path)), path):
            frame: dict[str, Any] = {name: np.array(place) for name, place in places.items()}
            for name in balls:
                radius = (1 - share) * sketch[name]["radius"] + share * figure[name]["radius"]
                frame[name] = {"center": frame[self.scene.objects[name].uses[0]], "radius": radius}
            frames.append(frame)
        caption = "The homotopy's path: from the sketch, on the left, to the solution."
        return [Film("Path from the sketch", caption, frames, 0, swings=False)] if path else []


def solutions_svg(
    problem: Instance, solutions: Sequence[tuple[str | None, Objects]], remarks: Sequence[str]
) -> str:
    """A sheet of one or more solutions, each over its branch code."""
    tiles = [(f"branch {code}", _marked(problem, each, solved=True)) for code, each in solutions]
    return sheet_svg(tiles, os.path.basename(problem.path), remarks)
