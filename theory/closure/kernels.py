"""The compiled loops of order 3. They take plain arrays, and store no matrix."""

from __future__ import annotations

from typing import Any

from numba import boolean, complex128, float64, int64, types, uint32, uint64

from theory.support.compiling import kernel

_BLOCKS, _NUMBERS, _INDICES = float64[:, ::1], float64[::1], int64[::1]
# A block's orbits and kind, and [permutation, block] by three orbits in any order.
_LAYOUT = types.Tuple((int64[:, ::1], _INDICES, int64[:, :, ::1]))
# Where each orbit's neighbours begin; each one's orbit and step round the tube; the slot to read, by
# [kind, site moved, step, permutation, slot]; and the distance to the other two, by [kind, site, other, slot].
_STENCIL = types.Tuple((_INDICES, _INDICES, _INDICES, uint32[:, :, :, :, ::1], uint32[:, :, :, ::1]))
# Third moments, and the weights of a site's own and of each neighbour's.
_LINEAR = types.Tuple((_BLOCKS, _NUMBERS, _NUMBERS))
_FAST = {"fastmath": {"contract", "reassoc", "arcp"}, "error_model": "numpy"}


@kernel(types.void(_LAYOUT, _STENCIL, _LINEAR, _LINEAR, float64[:, :, :, ::1], boolean, int64, int64, _BLOCKS), **_FAST)
def move_freely(
    layout: Any, stencil: Any, first: Any, second: Any, pairs: Any, twice: bool, start: int, stop: int, out: Any
) -> None:
    """Blocks `start` to `stop` of `out`: each of three sites moved in turn, as if it never met the others.

    `pairs[site, other, distance]` holds factors a, b, c, d, and a site adds a·b′ + b·a′ for its two others. With
    `twice`, as the product rule needs, the `second` moments count too, and so does c·d′ + d·c′.
    """
    orbits, kinds, folded = layout
    begins, neighbours, steps, reads, distances = stencil
    blocks, slots = out.shape
    for block in range(start, stop):
        kind, x, y, z = kinds[block], orbits[block, 0], orbits[block, 1], orbits[block, 2]
        own, second_own = first[1][x] + first[1][y] + first[1][z], second[1][x] + second[1][y] + second[1][z]
        for slot in range(slots):
            out[block, slot] = own * first[0][block, slot] + (second_own * second[0][block, slot] if twice else 0.0)
        for moved in range(3):
            site = orbits[block, moved]
            for link in range(begins[site], begins[site + 1]):
                to = neighbours[link]
                code = folded[to if moved == 0 else x, to if moved == 1 else y, to if moved == 2 else z]
                permutation = 0 if code < blocks else code // blocks
                source, step = uint64(code - permutation * blocks), steps[link]
                weight, second_weight = first[2][link], second[2][link]
                for slot in range(slots):
                    read = reads[kind, moved, step, permutation, slot]
                    value = weight * first[0][source, read]
                    out[block, slot] += value + second_weight * second[0][source, read] if twice else value
            one, two = uint64(orbits[block, (moved + 1) % 3]), uint64(orbits[block, (moved + 2) % 3])
            at = uint64(site)
            for slot in range(slots):
                near, far = distances[kind, moved, 0, slot], distances[kind, moved, 1, slot]
                value = (
                    pairs[at, one, near, 0] * pairs[at, two, far, 1] + pairs[at, one, near, 1] * pairs[at, two, far, 0]
                )
                if twice:
                    value += pairs[at, one, near, 2] * pairs[at, two, far, 3]
                    value += pairs[at, one, near, 3] * pairs[at, two, far, 2]
                out[block, slot] += value


@kernel([types.void(kind[:, :, ::1], *(kind[:, ::1],) * 3, kind) for kind in (float64, complex128)], **_FAST)
def substitute(cube: Any, first: Any, second: Any, third: Any, shift: complex) -> None:
    """Solve (first ⊕ second ⊕ third + shift)·x = cube in place, for upper triangular matrices."""
    size = uint64(len(first))
    one = uint64(1)
    planes = cube.reshape(len(first), -1)
    for back_i in range(size):
        i = size - one - uint64(back_i)
        for later in range(i + one, size):
            weight = first[i, later]
            for n in range(size * size):
                planes[i, n] -= weight * planes[later, n]
        for back_j in range(size):
            j = size - one - uint64(back_j)
            row, own = cube[i, j], first[i, i] + second[j, j] + shift
            for later in range(j + one, size):
                weight, solved = second[j, later], cube[i, later]
                for k in range(size):
                    row[k] -= weight * solved[k]
            for back_k in range(size):
                k = size - one - uint64(back_k)
                total = row[k]
                for later in range(k + one, size):
                    total -= third[k, later] * row[later]
                row[k] = total * (1 / (own + third[k, k]))
