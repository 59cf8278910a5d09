"""Generated code, compiled or loaded, behind one interface: params in, named numbers out."""

import ctypes
import shutil
import subprocess
from itertools import count, takewhile

import numpy as np
import oracle
import pytest
from support import objects_of, run

COMPILER = shutil.which("gcc") or shutil.which("cc") or shutil.which("clang")
STRICT = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]
needs_compiler = pytest.mark.skipif(COMPILER is None, reason="no C compiler is on the PATH")


class Failed(Exception):
    """The code, and its text."""


def emit(source, lang, *options):
    """`source` is the text of a problem or of a saved plan."""
    result = run("emit", "-", "--lang", lang, *options, stdin=source)
    assert result.exit_code == 0, result.stderr
    return result.stdout_bytes.decode()


def header(source, lang, *options):
    """The comment that the code opens with, on one line."""
    text = emit(source, lang, *options)
    comment = text[: text.index("*/")].replace("\n *", "") if lang == "c" else text.split('"""')[1]
    return " ".join(comment.split())


def load(text):
    namespace = {"__name__": "emitted"}
    exec(compile(text.encode(), "emitted.py", "exec"), namespace)
    return namespace


def flat(objects):
    numbers = {}
    for name, value in objects.items():
        for field, part in value.items() if isinstance(value, dict) else [("", value)]:
            label = f"{name}.{field}" if field else name
            if np.ndim(part) == 2:
                for row, vector in zip("xyz", part):
                    numbers.update({f"{label}.{row}{axis}": x for axis, x in zip("xyz", vector)})
            elif field in ("radii", "weights"):
                numbers.update({f"{label}.{k}": x for k, x in enumerate(part, 1)})
            elif np.ndim(part):
                numbers.update({f"{label}.{axis}": x for axis, x in zip("xyz", part)})
            elif field != "source":
                numbers[label] = part
    return numbers


def violation(problem, numbers, values):
    """The worst error of a constraint in the figure, by the tests' own reading of them."""
    objects = {}
    for label, x in numbers.items():
        name, *path = label.split(".")
        place, key = objects, name
        if path and path[0] not in ("x", "y", "z"):
            place, key = objects.setdefault(name, {}), path.pop(0)
        place[key] = np.append(place.get(key, []), x) if path else x
    for each in objects.values():
        if isinstance(each, dict) and "rotation" in each:
            each["rotation"] = each["rotation"].reshape(-1, problem._statements.space)
    return max(oracle.violations(problem._statements, objects, values).values())


def apart(numbers, solution):
    """The largest difference from a solution, as a share of its largest number."""
    expected = flat(objects_of(solution))
    assert list(numbers) == list(expected)
    size = max(map(abs, expected.values()), default=0) or 1
    return np.max([abs(numbers[key] - x) for key, x in expected.items()], initial=0) / size


def in_python(source, folder, *options):
    module = load(emit(source, "python", *options))

    def solve(values):
        try:
            return flat(module["solve"](values))
        except module["Failure"] as failure:
            raise Failed(failure.code, str(failure)) from None

    return solve


def in_sympy(source, folder, *options):
    evaluate = load(emit(source, "sympy", *options))["evaluate"]
    return lambda values: {name: float(x) for name, x in evaluate(values).items()}


_LIBRARIES = count()


def in_c(source, folder, *options):
    path = folder / f"figure{next(_LIBRARIES)}.c"
    path.write_text(emit(source, "c", *options), encoding="utf-8")
    command = [COMPILER, *STRICT, "-shared", "-fPIC", path, "-o", path.with_suffix(".so"), "-lm"]
    compiled = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert compiled.returncode == 0, compiled.stderr[:3000]
    library = ctypes.CDLL(str(path.with_suffix(".so")))
    library.figure_explain.restype = ctypes.c_char_p

    def names(symbol):
        texts = ctypes.pointer(ctypes.c_char_p.in_dll(library, symbol))
        return [x.decode() for x in takewhile(lambda x: x is not None, (texts[i] for i in count()))]

    param_names, output_names = names("figure_param_names"), names("figure_output_names")

    def solve(values):
        params = (ctypes.c_double * len(param_names))()
        out = (ctypes.c_double * len(output_names))()
        library.figure_defaults(params)
        for name, value in values.items():
            params[param_names.index(name)] = value
        if code := library.figure_solve(params, out):
            raise Failed(code, library.figure_explain(code).decode())
        return dict(zip(output_names, out))

    return solve


def with_params(text):
    """Each plain dimension gets a factor of its own, and each length the factor `scale` too."""
    lines, names = ["param scale = 1"], []
    for line in text.splitlines():
        left, equals, right = line.partition("#")[0].rpartition(" = ")
        if equals and not left.startswith(("param", "var")) and right.strip() != "0":
            names.append(f"factor{len(names)}")
            scaled = "" if "angle" in left else " * scale"
            line = f"param {names[-1]} = 1\n{left} = ({right}) * {names[-1]}{scaled}"
        lines.append(line)
    return "\n".join(lines) + "\n", names
