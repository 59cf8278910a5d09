"""Saved plans as someone might edit them, who then also mends the checksum."""

import hashlib
import json

ODD = '*/ /* ??/\n#error "\'\'\' """ \\N $name %s \r\u2028\u202e ??) </script><!--]]>&lt;\x1b[2J \\'


def sealed(document):
    """Its text, with the checksum that docs/plan-format.md describes. It has no unknown keys."""

    def whole(text):
        return int(float(text)) if float(text).is_integer() else float(text)

    covered = json.loads(json.dumps(document), parse_float=whole)
    del covered["checksum"], covered["diagnosis"]
    for step in covered["steps"]:
        del step["branch"]
    text = json.dumps(covered, sort_keys=True, separators=(",", ":"))
    return json.dumps({**document, "checksum": hashlib.sha256(text.encode()).hexdigest()})


def with_odd_texts(plan):
    """Every text that is free to differ from the problem's ends in `ODD`."""
    document = json.loads(plan.to_json())
    document["method"] += ODD
    document["notes"].append(ODD)
    for step in document["steps"]:
        for key in "id", "op", "cluster":
            step[key] += ODD
        step["text"] += ODD + "\0\ud800" + "é" * 5000 + "\\"
        for key in "needs", "places", "constraints":
            step[key] = [name + ODD for name in step[key]]
    for limit in document["program"]["limits"]:
        limit[3:] = ODD, ODD
    for driver in document["driving"]:
        driver["name"] += ODD
    return sealed(document)
