"""An order of a block's rows and columns that keeps its Jacobian near the diagonal.

Columns go by reverse Cuthill–McKee, rows by the columns that they read. Elimination then costs
n·b² for a band of width b, where a full matrix costs n³.
"""

from __future__ import annotations

from collections.abc import Sequence

# Up to this order, columns keep the order that they have.
_SMALL = 24


def band_order(rows: Sequence[Sequence[int]]) -> tuple[list[int], list[int]]:
    """An order of the rows of a square matrix, and one of its columns.

    `rows` lists the columns that each row has entries in.
    """
    n = len(rows)
    columns = list(range(n))
    if n > _SMALL:
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        cells = [i for i, row in enumerate(rows) for _ in row], [j for row in rows for j in row]
        pattern = csr_matrix(([1.0] * len(cells[0]), cells), shape=(n, n))
        columns = reverse_cuthill_mckee((pattern.T @ pattern).tocsr(), True).tolist()
    place = {column: i for i, column in enumerate(columns)}
    placed = [[place[j] for j in row] or [0] for row in rows]
    return sorted(range(n), key=lambda i: min(placed[i]) + max(placed[i])), columns
