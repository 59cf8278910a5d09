"""The table of predicates and measures: which kinds of object each one takes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any, TypeVar

from gcsplan.model.statements import Declaration

Function = TypeVar("Function", bound=Callable[..., Any])

# The declaration keywords that each word of a signature stands for.
ACCEPTS = {
    "point": ("point",),
    "line": ("line", "segment"),
    "segment": ("segment", "line"),
    "circle": ("circle", "arc"),
    "arc": ("arc",),
    "plane": ("plane",),
    "sphere": ("sphere",),
    "cylinder": ("cylinder",),
    "frame": ("frame", "body"),
}
ACCEPTS["object"] = ("var", *dict.fromkeys([kind for kinds in ACCEPTS.values() for kind in kinds]))
FREE_LINE = "free line"
# The match of a call with more arguments is not cached.
_MOST_REMEMBERED_KINDS = 6
_NO_MATCHES: dict[Any, Any] = {}


def accept(word: str, kinds: Sequence[str]) -> None:
    """Let a word of a signature stand for new kinds of object, and each of those for itself."""
    ACCEPTS.update({kind: (kind,) for kind in kinds})
    ACCEPTS[word] = tuple(kinds)
    ACCEPTS["object"] += tuple(kinds)


def kind_of(declaration: Declaration) -> str:
    """An object's kind: its keyword, or `FREE_LINE` for a line declared without points."""
    is_free = declaration.kind == "line" and not declaration.parents
    return FREE_LINE if is_free else declaration.kind


def _accepts(word: str, kind: str) -> bool:
    return word in ("line", "object") if kind == FREE_LINE else kind in ACCEPTS[word]


def _spaces_of(kinds: tuple[str, ...]) -> tuple[int, ...]:
    """The one space in which these kinds all exist; empty if they exist in both."""
    if not {"plane", "sphere", "cylinder"}.isdisjoint(kinds):
        return (3,)
    return (2,) if "circle" in kinds or "arc" in kinds else ()


@dataclass(frozen=True)
class Form:
    """One way to call a predicate or a measure. With `repeats`, the last kind may recur."""

    name: str
    kinds: tuple[str, ...]
    spaces: tuple[int, ...]
    repeats: bool
    build: Callable[..., Any]

    def __str__(self) -> str:
        return f"{self.name}({', '.join(self.kinds)}{', …' if self.repeats else ''})"

    def order(self, kinds: Sequence[str]) -> tuple[int, ...] | None:
        """The order that puts arguments of these kinds into this form, if one does."""
        if self.repeats:
            fits = len(kinds) >= len(self.kinds) and all(_accepts(self.kinds[-1], k) for k in kinds)
            return tuple(range(len(kinds))) if fits else None
        if len(kinds) == len(self.kinds):
            for order in permutations(range(len(kinds))):
                if all(_accepts(word, kinds[i]) for word, i in zip(self.kinds, order)):
                    return order
        return None


Match = tuple[Form, tuple[int, ...]]


class FormTable:
    """The forms of all predicates, or of all measures, by name."""

    def __init__(self) -> None:
        self.forms: dict[str, list[Form]] = {}
        # Looking a name up gives the one copy of it that all statements share.
        self.words: dict[str, str] = {}
        # Matches so far, as a tree: by name, then by each argument's kind, and last by space.
        self._matches: dict[Any, Any] = {}

    def form(
        self, names: str, *signatures: str, spaces: tuple[int, ...] = (2, 3)
    ) -> Callable[[Function], Function]:
        """Register a function under each of `names`, for signatures such as `"point point ..."`."""

        def register(build: Function) -> Function:
            for name in names.split():
                self.words[name] = name
                for signature in signatures:
                    kinds = tuple(signature.removesuffix("...").split())
                    where = _spaces_of(kinds) or spaces
                    form = Form(name, kinds, where, signature.endswith("..."), build)
                    self.forms.setdefault(name, []).append(form)
            return build

        return register

    def match(self, name: str, kinds: tuple[str, ...], space: int) -> Match | None:
        """The form that takes these kinds, and the order in which it takes the arguments."""
        fitting = (
            (form, order)
            for form in self.forms.get(name, ())
            if space in form.spaces and (order := form.order(kinds)) is not None
        )
        return next(fitting, None)

    def find(
        self, name: str, objects: tuple[str, ...], kinds: dict[str, str], space: int
    ) -> Match | None:
        """The `match` for objects that have these `kinds`. Raises `KeyError` if one has none."""
        branch = self._matches.get(name, _NO_MATCHES)
        for each in objects:
            branch = branch.get(kinds[each], _NO_MATCHES)
        match: Match | None = branch.get(space)
        if match is None:
            own = tuple([kinds[each] for each in objects])
            match = self.match(name, own, space)
            if match and len(own) <= _MOST_REMEMBERED_KINDS:
                branch = self._matches
                for key in (name, *own):
                    branch = branch.setdefault(key, {})
                branch[space] = match
        return match
