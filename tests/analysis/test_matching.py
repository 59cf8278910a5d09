"""Matching, strong components and the Dulmage–Mendelsohn parts against NetworkX."""

import random

import networkx
import pytest
from support import GALLERY

import gcsplan
from gcsplan.analysis.matching import coarse_parts, maximum_matching, triangular_blocks
from gcsplan.cli.reports.structure import structural_document, structural_report


def matching_size(reads, without=None):
    graph = networkx.Graph()
    graph.add_edges_from((("e", e), ("u", u)) for e, row in enumerate(reads) for u in row)
    graph.remove_nodes_from([without])
    top = [vertex for vertex in graph if vertex[0] == "e"]
    return len(networkx.bipartite.hopcroft_karp_matching(graph, top)) // 2


@pytest.mark.parametrize("seed", range(30))
def test_parts_are_what_some_maximum_matching_leaves_out(seed):
    rng = random.Random(seed)
    reads = [rng.sample(range(14), rng.randint(1, 3)) for _ in range(rng.randint(8, 18))]
    matching, size = maximum_matching(reads), matching_size(reads)
    assert len(matching) == len(set(matching.values())) == size
    assert all(unknown in reads[equation] for unknown, equation in matching.items())

    over, well, under, blocks = coarse_parts(reads, range(14))
    assert over.equations == [
        e for e in range(len(reads)) if matching_size(reads, ("e", e)) == size
    ]
    assert under.unknowns == [u for u in range(14) if matching_size(reads, ("u", u)) == size]
    assert sorted(over.unknowns + well.unknowns + under.unknowns) == list(range(14))
    assert sorted(over.equations + well.equations + under.equations) == list(range(len(reads)))
    assert sorted(u for block in blocks for u in block.unknowns) == well.unknowns


@pytest.mark.parametrize("seed", range(30))
def test_blocks_are_the_strong_components_in_solving_order(seed):
    rng = random.Random(seed)
    own = rng.sample(range(20), 20)
    reads = [list({unknown, *rng.sample(range(20), rng.randint(0, 2))}) for unknown in own]
    graph = networkx.DiGraph((unknown, u) for unknown, row in zip(own, reads) for u in row)
    blocks = triangular_blocks(reads)
    expected = sorted(map(sorted, networkx.strongly_connected_components(graph)))
    assert sorted(unknowns for _, unknowns in blocks) == expected
    known = set()
    for equations, unknowns in blocks:
        known.update(unknowns)
        assert all(known.issuperset(reads[equation]) for equation in equations)


def test_structural_report():
    def structure(name):
        return gcsplan.load(GALLERY / name)._structure

    dangling = structural_document(structure("dangling.gcs"))
    assert dangling["under"]["variables"] == ["E.x", "E.y"]
    assert dangling["witness_agrees"]
    assert {"w1", "w2"} <= set(
        structural_document(structure("conflict.gcs"))["over"]["constraints"]
    )
    assert "the witness disagrees" in structural_report(structure("double_banana.gcs"))
