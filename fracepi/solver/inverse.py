"""Inverting a small matrix that is then applied several times.

At these sizes triangular solves spend their time waiting on one another, while Gauss–Jordan elimination and
the products after it run on whole vector registers.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import types

from fracepi.solver.compilation import allocator, helper, intrinsic, unsigned
from fracepi.solver.program import Floats, Integers

_LANES = 4


class Inverse(NamedTuple):
    """`transposed[j, i]` is the matrix's entry (i, j). Rows are padded with zeros to whole vectors."""

    transposed: Floats
    pivots: Integers
    factors: Floats
    vector: Floats
    solution: Floats


@allocator
def make_inverse(size: int) -> Inverse:
    width = -(-size // _LANES) * _LANES
    return Inverse(
        np.zeros((size, width)), np.zeros(size, np.int64), np.zeros(size), np.zeros(size), np.zeros(width)
    )


@intrinsic
def _add_lanes(_context: Any, target: Any, source: Any, at: Any, factor: Any) -> Any:
    """target[at : at + _LANES] += factor * source[at : at + _LANES], as one vector instruction."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), _LANES)
        starts = (context.make_array(signature.args[i])(context, builder, arguments[i]).data for i in (0, 1))
        to, of = (
            builder.bitcast(builder.gep(start, [arguments[2]]), vector.as_pointer()) for start in starts
        )
        factors = ir.Constant(vector, ir.Undefined)
        for lane in range(_LANES):
            factors = builder.insert_element(factors, arguments[3], ir.IntType(32)(lane))
        product = builder.fmul(factors, builder.load(of, align=8), flags=["contract"])
        builder.store(builder.fadd(builder.load(to, align=8), product, flags=["contract"]), to, align=8)

    return types.void(target, source, at, factor), generate


@helper
def invert(inverse: Inverse) -> bool:
    """In place, with partial pivoting. False if the matrix is singular."""
    matrix, factors = inverse.transposed, inverse.factors
    size, width = unsigned(matrix.shape[0]), unsigned(matrix.shape[1])
    for c in range(size):
        best, largest = c, abs(matrix[c, c])
        for i in range(c + unsigned(1), size):
            if abs(matrix[c, i]) > largest:
                best, largest = i, abs(matrix[c, i])
        if not 0.0 < largest < math.inf:
            return False
        inverse.pivots[c] = best
        if best != c:
            for j in range(size):
                matrix[j, c], matrix[j, best] = matrix[j, best], matrix[j, c]
        reciprocal = 1.0 / matrix[c, c]
        for j in range(size):
            factors[j], matrix[j, c] = matrix[j, c], 0.0
        matrix[c, c], factors[c] = -1.0, 0.0
        for i in range(width):
            matrix[c, i] *= -reciprocal
        for j in range(size):
            factor = factors[j]
            if factor != 0.0:
                for at in range(unsigned(0), width, unsigned(_LANES)):
                    _add_lanes(matrix[j], matrix[c], at, factor)
    return True


@helper
def apply_inverse(inverse: Inverse) -> None:
    """Set `solution` from `vector`, which is reordered."""
    matrix, vector, solution = inverse.transposed, inverse.vector, inverse.solution
    size, width = unsigned(matrix.shape[0]), unsigned(matrix.shape[1])
    for i in range(width):
        solution[i] = 0.0
    for j in range(size):
        other = unsigned(inverse.pivots[j])
        factor, vector[other] = vector[other], vector[j]
        for at in range(unsigned(0), width, unsigned(_LANES)):
            _add_lanes(solution, matrix[j], at, factor)
