"""Whether the values in each dependency agree, for a problem whose stored branch has failed.

The smallest sets are tried first, each as a problem of its own. A set agrees once it has a figure,
and conflicts once there is evidence against one. Anything else leaves it undecided.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from gcsplan.analysis.graph import Graph
from gcsplan.analysis.redundancy.context import Contexts
from gcsplan.analysis.redundancy.dependencies import Circuit, as_circuit
from gcsplan.diagnosis.identities import Identities
from gcsplan.diagnosis.open_loops import has_open_loop
from gcsplan.diagnosis.trial import Trial
from gcsplan.diagnosis.turns import turns_conflict
from gcsplan.errors import InputError, NoSolution
from gcsplan.model.residuals import squared_distance
from gcsplan.model.statements import constraint_id, fixed_names, restricted
from gcsplan.numeric import tolerances as limits
from gcsplan.pipeline.evaluation import planned
from gcsplan.pipeline.instance import Instance
from gcsplan.words import listed

PROOF, SKETCH = "proof", "sketch"


class Verdict(NamedTuple):
    """Whether a dependent set agrees; `consistent` is None if that is undecided.

    A conflict has `evidence`, and the `trial` that gave it. `reason` is for the user.
    """

    consistent: bool | None
    evidence: str | None = None
    reason: str = ""
    trial: Trial | None = None

    @property
    def is_firm(self) -> bool:
        """Whether it is a conflict that no search of the whole problem need confirm."""
        is_credible = self.evidence == SKETCH and self.trial and self.trial.is_credible
        return self.evidence == PROOF or bool(is_credible)


AGREES = Verdict(True)
_UNTESTED = Verdict(None, reason="a limit stopped the test")
_UNSOLVED = Verdict(
    None, reason="no figure was found, but nothing rules one out; a sketch may help"
)
_ONLY_ALONE = "it holds on its own, but in no figure that the other constraints allow"


def suspects(circuits: Sequence[Circuit], verdicts: Sequence[Verdict]) -> list[str]:
    """The constraints that are in every conflict and in no set that agrees."""
    sets = [circuit.constraints for circuit in circuits]
    conflicts = [names for names, verdict in zip(sets, verdicts) if verdict.evidence]
    if not conflicts:
        return []
    common = set(conflicts[0]).intersection(*conflicts)
    common.difference_update(*(names for names, each in zip(sets, verdicts) if each.consistent))
    return [name for name in conflicts[0] if name in common]


class Judge:
    """Reaches `verdicts` on the `circuits` of an instance, to which it may add a larger conflict.

    `missed` are the constraints that its stored branch misses, step by step. That figure shows that
    every other set agrees. `unfit` are constraints that are independent, and yet have no figure
    near the drawing.
    """

    def __init__(
        self, instance: Instance, circuits: Sequence[Circuit], missed: Sequence[Sequence[str]]
    ) -> None:
        self._instance, self._structure = instance, instance.structure
        self.circuits = list(circuits)
        self._constraints = {constraint_id(c): c for c in instance.statements.constraints}
        self._first_missed = set(missed[0] if missed else ())
        self.verdicts = [AGREES] * len(self.circuits)
        self.unfit: list[str] = []
        size = len(self._constraints)
        # In constraints: how much may still be planned and searched where a drawing is credible.
        self._search_budget = size

        self._test(self._missed_sets(missed))
        if _UNTESTED in self.verdicts:
            self._clear_by_suspects()
        elif all(verdict.consistent for verdict in self.verdicts):
            if size <= limits.LARGEST_NARROWED:
                self._narrow(self._whole)
            elif self._structure.system.tolerances and missed:
                self._narrow(self._trial(self._nearest(missed[0])))

    def _test(self, numbers: Sequence[int]) -> None:
        """Judge these sets in turn, within a budget that shrinks once a conflict is found."""
        sets = self._sets
        after_conflict = limits.TESTED + len(self._constraints) // limits.TESTED_SHARE
        budget = max(after_conflict, limits.MOST_TESTED)
        tested = 0
        for i in numbers:
            if tested >= budget:
                self.verdicts[i] = _UNTESTED
                continue
            self.verdicts[i] = verdict = self._verdict(sets[i])
            tested += len(sets[i])
            if verdict.evidence:
                budget = after_conflict

    def blame(self, failure: NoSolution, checked: Sequence[str]) -> None:
        """Blame a set for a failure of the whole, where no set conflicts on its own.

        The failed step has the constraints `checked`. If that is where a redundant one is checked,
        its set agrees on no branch that the rest do. Of constraints that are `unfit`, only those
        count without which the whole does fit.
        """
        structure, sets = self._structure, self._sets
        if self.unfit:
            stopping = {name for name in self.unfit if self._whole.fit_without(name) is not None}
        else:
            spare = {owner for e in structure.firm_basis.redundant for owner in e.owners}
            stopping = spare.intersection(failure.constraints, checked)
        holders = [i for i, names in enumerate(sets) if stopping.intersection(names)]
        if not holders:
            return
        i = min(holders, key=lambda i: (len(stopping.difference(sets[i])), len(sets[i])))
        if failure.complete or self._whole.shows_figure:
            reason = _ONLY_ALONE if self.verdicts[i] == AGREES else ""
            evidence = PROOF if failure.complete else SKETCH
            self.verdicts[i] = Verdict(False, evidence, reason, self._whole)
        else:
            self.verdicts[i] = _UNSOLVED

    @property
    def _sets(self) -> list[tuple[str, ...]]:
        return [circuit.constraints for circuit in self.circuits]

    @cached_property
    def _whole(self) -> Trial:
        structure = self._structure
        return Trial(structure.statements, structure.values, structure.parallel)

    def _nearest(self, names: Sequence[str]) -> list[str]:
        """The constraints round these, as many as a conflict is sought among."""
        equations = self._structure.system.equations
        first = [node for e in equations if e.owners[:1] == tuple(names[:1]) for node in e.nodes]
        place = Graph(self._structure.system.nodes, equations).breadth_first(first, whole=False)
        reach = {
            e: max([place.get(node, math.inf) for node in e.nodes], default=0) for e in equations
        }
        owners = [name for e in sorted(equations, key=reach.__getitem__) for name in e.owners]
        return list(dict.fromkeys(owners))[: limits.LARGEST_NARROWED]

    def _narrow(self, trial: Trial) -> None:
        """Seek a conflict in a trial although every set agrees: it need not be a circuit.

        Round a loop of parts, each joint may be redundant in itself. Measurements may agree within
        their tolerances in each set, and yet not all at once.
        """
        if trial.is_credible and not trial.fits:
            circuit = as_circuit(self._structure.witness, trial.narrowed())
            names = circuit.constraints
            self._search_budget = 1
            if not circuit.redundancy:
                self.unfit = list(names)
            elif (verdict := self._tried(self._trial(names), names)).evidence:
                self.circuits.append(circuit)
                self.verdicts.append(verdict)

    def _missed_sets(self, missed: Sequence[Sequence[str]]) -> list[int]:
        """The sets that a figure misses, by number: small ones first, then the first to fail."""
        names = {name for group in missed for name in group}
        sets = self._sets
        return sorted(
            [i for i, members in enumerate(sets) if not names.isdisjoint(members)],
            key=lambda i: (
                len(sets[i]) > limits.SMALL_SET,
                self._first_missed.isdisjoint(sets[i]),
                len(sets[i]),
            ),
        )

    def _clear_by_suspects(self) -> None:
        """Clear the sets that are met by a figure which is built without one suspect."""
        statements = self._instance.statements
        likeliest = suspects(self.circuits, self.verdicts)
        for name in (likeliest or sorted(self._first_missed))[: limits.SUSPECTS]:
            rest = tuple([c for c in statements.constraints if constraint_id(c) != name])
            instance = replace(self._instance, statements=replace(statements, constraints=rest))
            try:
                missed = planned(instance).missed() or []
            except InputError:
                continue
            uncertain = set(self._missed_sets([[name], *missed]))
            for i, verdict in enumerate(self.verdicts):
                if i not in uncertain and not verdict.consistent:
                    self.verdicts[i] = AGREES
            if not missed:
                return

    # ---- One set ----

    def _verdict(self, names: Sequence[str]) -> Verdict:
        """The verdict on a set, alone and then with the incidences that may make it dependent."""
        alone = self._tried(self._trial(names), names)
        if alone.evidence or not (context := self._contexts.around(names)):
            return alone
        trial = self._trial([*names, *context])
        if (verdict := self._tried(trial, names)).consistent:
            return verdict
        # If no member's removal helps, the incidences fail with or without the dependency.
        trial = trial.drawn()
        members = names[::-1][: limits.MENDED_MEMBERS]
        if not any(trial.fit_without(name) is not None for name in members):
            return alone
        if verdict.reason or not (verdict.evidence and alone.consistent):
            return verdict
        nearest = context[: limits.MENDED_MEMBERS]
        needed = [name for name in nearest if trial.fit_without(name) is not None]
        beside = listed(needed) if needed else "the incidences round it"
        return verdict._replace(reason=f"it holds on its own, but not with {beside}")

    def _tried(self, trial: Trial, names: Sequence[str]) -> Verdict:
        """The verdict on a trial of the constraints `names`, by the cheapest test that decides."""
        if trial.fits:
            return AGREES
        system = trial.system
        if (guards := Identities(system, trial.size).contradiction()) is not None:
            reasons = [
                _zero_length(trial, e.arguments) for e in guards if e.residual is squared_distance
            ]
            return Verdict(False, PROOF, "".join(reasons), trial)
        if turns_conflict(system, set(names)) or (
            system.joints and has_open_loop(system, fixed_names(trial.statements), trial.size)
        ):
            return Verdict(False, PROOF, "", trial)
        if self._search_budget > 0 or not trial.is_credible:
            self._search_budget -= max(len(system.constraints), limits.SMALL_SET)
            if (is_solvable := trial.is_solvable()) is not None:
                return AGREES if is_solvable else Verdict(False, PROOF, "", trial)
        return Verdict(False, SKETCH, "", trial) if trial.shows_figure else _UNSOLVED

    def _trial(self, names: Sequence[str]) -> Trial:
        structure = self._structure
        kept = [self._constraints[name] for name in names if name in self._constraints]
        arcs = [name for name in names if name not in self._constraints]
        statements = restricted(structure.statements, kept, arcs)
        return Trial(statements, structure.values, structure.parallel)

    @cached_property
    def _contexts(self) -> Contexts:
        return Contexts(self._structure.witness)


def _zero_length(trial: Trial, ends: Sequence[Sequence[int]]) -> str:
    nodes = [trial.system.node_of[registers[0]] for registers in ends]
    names = " and ".join([node.name for node in nodes if node])
    return f"{names} coincide, and a zero length has no angle"
