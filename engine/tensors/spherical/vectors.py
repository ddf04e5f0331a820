"""A rotation-invariant tensor as a plain vector, and back. Its outer legs stand last.

The vector is the matrices of the standard layout, each times sqrt(2J + 1), which gives it the tensor's norm.
"""

from collections.abc import Sequence
from math import prod, sqrt

import numpy as np

from ..cache import Cache
from ..operations import Array
from .blocks import Blocks
from .shapes import Shape, for_recoupling, halves, shape_of
from .sources import Held, turning_sign
from .sums import summed_in


def by_place(tensor: Blocks, energies: Sequence[Array]) -> list[Array]:
    """The energies of the axes, by leg of the source. An outer leg has none."""
    known = {tensor.legs[leg].place: values for leg, values in zip(tensor.axes, energies, strict=True)}
    return [known.get(place, np.zeros(1)) for place in range(len(tensor.legs))]


def flat(tensor: Blocks, cache: Cache) -> Array:
    held = summed_in(halves(tensor.groups), [(1, tensor)], cache).held(cache)
    for (total, _), matrix in held.matrices.items():
        matrix *= sqrt(total + 1)
    return held.elements


def flat_gaps(tensor: Blocks, energies: Sequence[Array]) -> Array:
    return _sums(tensor.shape(halves(tensor.groups)), by_place(tensor, energies))


def filled(like: Blocks, vector: Array) -> Blocks:
    shape = like.shape(halves(like.groups))
    lying = shape_of(shape.spaces, for_recoupling(shape.layout, shape.spaces))
    held = Held(lying, np.empty(shape.size, np.result_type(vector, float)), keeps=True)
    matrices = held.matrices
    for sector, scaled in shape.matrices(vector).items():
        if lying.layout == shape.layout:
            np.divide(scaled, sqrt(sector[0] + 1), out=matrices[sector])
        else:
            np.divide(scaled.T, turning_sign(sector) * sqrt(sector[0] + 1), out=matrices[sector])
    return Blocks(held, like.legs)


def magnitudes(tensor: Blocks, cache: Cache) -> Array:
    tensor = summed_in(halves([[leg] for leg in range(len(tensor.legs))]), [(1, tensor)], cache)
    held = tensor.held(cache)
    lengths = [sum(size for _, _, size in tensor.space(leg)) for leg in tensor.axes]
    places = [prod(lengths[axis + 1 :]) * np.arange(length) for axis, length in enumerate(lengths)]
    largest = np.zeros(prod(lengths))
    np.maximum.at(
        largest, _sums(held.shape, by_place(tensor, places)).astype(np.int64), np.abs(held.elements)
    )
    return largest.reshape(lengths)


def _sums(shape: Shape, values: Sequence[Array]) -> Array:
    """For each element, the sum of what its legs' orbitals have in ``values``."""
    by_row, by_column = shape.sums(values)
    rows, columns = shape.rows.by_sector(by_row), shape.columns.by_sector(by_column)
    sums = np.empty(shape.size)
    for sector, matrix in shape.matrices(sums).items():
        np.add.outer(rows[sector], columns[sector], out=matrix)
    return sums
