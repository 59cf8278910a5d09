"""Line ends are counted in slices, which must add up to the whole text."""

import pytest

from gcsplan.language.decoding import count_line_ends


@pytest.mark.parametrize("line", ["\n", "point A\n", "point Ä # \ud800 \u010a\n"])
@pytest.mark.parametrize("count", [0, 1, 49_999, 50_000, 100_001])
def test_the_count_is_that_of_the_lines(line, count):
    assert count_line_ends(line * count + "rest") == count
