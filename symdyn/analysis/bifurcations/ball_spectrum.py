"""The eigenvalues of a matrix of balls."""

from collections.abc import Sequence
from typing import Any

import flint

from symdyn.algebra.enclosures.balls import BallNumber
from symdyn.algebra.rings import matrices


def ball_eigenvalues(rows: Sequence[Sequence[Any]]) -> list[Any]:
    """With their multiplicities, or NaN. Each diagonal block is taken alone: compartments with one
    death rate share a multiplier, and balls cannot separate those of the whole matrix."""
    values = []
    for block in matrices.diagonal_blocks([[BallNumber(entry) for entry in row] for row in rows]):
        matrix: Any = flint.acb_mat([[rows[i][j] for j in block] for i in block])
        values += matrix.eig(multiple=True, nonstop=True)
    return values
