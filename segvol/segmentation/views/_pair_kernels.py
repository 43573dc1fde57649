"""The compiled exact scan of the paper's pair panel, which is formed on the fly and never stored.

The rows are cut into parts, and each pair's running sum is known at their edges, in single
precision. The scan then looks closer in three steps, each only where the one before could not rule
out a score above the best so far: a part's edges, a stride of rows, and a single row.
"""

import numpy as np

from segvol._compute.arrays import empty, zeros
from segvol._compute.compiler import inlined, kernel, subroutine
from segvol._compute.simd import (
    LANES,
    absolute,
    larger,
    largest,
    load,
    load_one,
    prefetch,
    repeat,
    smaller,
    store,
    total,
    where_above,
)
from segvol._typing import FloatArray, IntArray
from segvol.segmentation.views._split_kernels import (
    SLACK,
    STACK_DEPTH,
    beats,
    ceiling,
    split_weight,
)

# Each closer look takes a shorter stride of rows.
_STRIDES = (12, 3, 1)
# The rows are cut into parts of the longest stride, and cumulative sums are kept at their edges.
# Parts are longer if that would take more than _MOST_SUMS numbers.
_MOST_SUMS, _FEWEST_PARTS = 2**22, 12
# One day in so many goes into a first guess at the pairs' means.
_DAYS_FOR_A_GUESS = 17
# Rows are fetched from memory so long before they are needed.
_DAYS_AHEAD = 24
# So many assets are paired with the same vector of others at once.
_TILE = 4
_TINY = np.float32(1e-30)
Layout = tuple[IntArray, FloatArray, int]


@kernel
def lay_out_pairs(signs: FloatArray) -> Layout:
    """Cut the upper triangle into vectors: their first pair and its place, and each lane's sign.

    A pair's value is (u_i + s u_j)². s = -2 gives the diagonal, and s = 0 marks a padding lane.
    The sums of all pairs stand close together in an array, whose length is the last result. A
    row's last vector spills into the next row, so vectors must be stored in the order given here.
    """
    n_assets, n_vectors = len(signs), 0
    for top in range(0, n_assets, _TILE):
        n_vectors += _TILE * ((n_assets - top + LANES - 1) // LANES)
    corners, lane_signs = empty((n_vectors, 3), np.int64), zeros(n_vectors * LANES, np.float32)
    vector = filled = 0
    for top in range(0, n_assets, _TILE):
        length = n_assets - top
        for start in range(top + (length - 1) // LANES * LANES, top - 1, -LANES):
            for first in range(top, top + _TILE):
                corners[vector, 0], corners[vector, 1] = first, start
                corners[vector, 2] = filled + (first - top) * length + start - top
                for second in range(max(start, first), min(start + LANES, n_assets)):
                    sign = -2.0 if first == second else signs[first, second]
                    lane_signs[vector * LANES + second - start] = sign
                vector += 1
        filled += _TILE * length
    return corners, lane_signs, (corners[-1, 2] + 2 * LANES - 1) // LANES * LANES


@inlined
def _carry(
    tables: tuple[IntArray, FloatArray, FloatArray, FloatArray],
    vector: int,
    product: FloatArray,
    theirs: FloatArray,
    length: FloatArray,
    sums: FloatArray,
    place: int,
) -> None:
    """One vector of :func:`_add_days`, from its sums of products and of the others' squares."""
    corners, signs, guesses, squares = tables
    first, at = corners[np.uint64(vector), 0], corners[np.uint64(vector), 2]
    sign, own = load(signs, vector * LANES), load_one(squares, first) - length * load(guesses, at)
    carried = load(sums, place + at) + (own + sign * (sign * theirs + (product + product)))
    store(
        sums, place + len(guesses) + at, where_above(absolute(sign), repeat(np.float32(0)), carried)
    )


@subroutine
def _add_days(
    rows: FloatArray,
    days: tuple[int, int, int],
    corners: IntArray,
    signs: FloatArray,
    guesses: FloatArray,
    squares: FloatArray,
    sums: FloatArray,
    edge: int,
) -> None:
    """Write the sums at the next edge: those at this one, and each day's pairs less ``guesses``.

    ``days`` are the first, their number and the step between them. The pairs' sums follow from
    sums of plain products, which take one operation a day.
    """
    (day, n_days, step), n_assets, n_sums = days, rows.shape[1], len(guesses)
    start, stride, place = day * n_assets, step * n_assets, edge * n_sums
    zero, length = repeat(np.float32(0)), repeat(np.float32(n_days))
    for offset in range(0, n_assets, LANES):
        square, at = zero, start + offset
        for _ in range(n_days):
            prefetch(rows, at + _DAYS_AHEAD * stride)
            square, at = square + load(rows, at) * load(rows, at), at + stride
        store(squares, offset, square)
    store(sums, place + 2 * n_sums - LANES, zero)
    tables = corners, signs, guesses, squares
    for vector in range(0, len(corners), _TILE):
        first, second = corners[vector, 0], corners[vector, 1]
        a = b = c = d = zero
        left, right = start + first, start + second
        for _ in range(n_days):
            others = load(rows, right)
            a += load_one(rows, left) * others
            b += load_one(rows, left + 1) * others
            c += load_one(rows, left + 2) * others
            d += load_one(rows, left + 3) * others
            left, right = left + stride, right + stride
        theirs = load(squares, second)
        _carry(tables, vector, a, theirs, length, sums, place)
        _carry(tables, vector + 1, b, theirs, length, sums, place)
        _carry(tables, vector + 2, c, theirs, length, sums, place)
        _carry(tables, vector + 3, d, theirs, length, sums, place)


@subroutine
def _sums_at_edges(
    rows: FloatArray, edges: IntArray, corners: IntArray, signs: FloatArray, n_sums: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each pair's mean, the error of a guess at that, and its sums less the guess at each edge.

    The guess is the mean of a few days. It keeps the sums small, and so their rounding errors.
    """
    n_parts, n_rows = len(edges) - 1, edges[-1]
    sums, squares = (
        empty((n_parts + 1, n_sums), np.float32),
        zeros(rows.shape[1] + LANES, np.float32),
    )
    means, errors = zeros(n_sums, np.float32), zeros(n_sums, np.float32)
    for at in range(0, n_sums, LANES):
        store(sums, at, repeat(np.float32(0)))
    n_days = -(-n_rows // _DAYS_FOR_A_GUESS)
    _add_days(rows, (0, n_days, _DAYS_FOR_A_GUESS), corners, signs, means, squares, sums, 0)
    for at in range(0, n_sums, LANES):
        store(means, at, load(sums, n_sums + at) / repeat(np.float32(n_days)))
    for part in range(n_parts):
        days = edges[part], edges[part + 1] - edges[part], 1
        _add_days(rows, days, corners, signs, means, squares, sums, part)
    for at in range(0, n_sums, LANES):
        store(errors, at, load(sums, n_parts * n_sums + at) / repeat(np.float32(n_rows)))
        store(means, at, load(means, at) + load(errors, at))
    return means, errors, sums


@inlined
def _factors(means: FloatArray, scaled: bool) -> FloatArray:
    """What each pair's sums are multiplied by: one over its mean, or else one."""
    factors, one, top = empty(len(means), np.float32), repeat(np.float32(1)), repeat(_TINY)
    for at in range(0, len(means), LANES):
        top = larger(top, load(means, at))
    # The pair of two identical assets holds nothing but rounding errors.
    least = repeat(np.float32(1e-6 * largest(top)))
    for at in range(0, len(means), LANES):
        store(factors, at, one / larger(load(means, at), least) if scaled else one)
    return factors


@inlined
def _enclose(
    low: FloatArray, high: FloatArray, factor: FloatArray, centres: FloatArray, at: int
) -> FloatArray:
    """Store the middle of a range times ``factor``, and give the radius of that."""
    half = repeat(np.float32(0.5)) * factor
    store(centres, at, half * (high + low))
    return half * (high - low)


@inlined
def _deviations(sums: FloatArray, errors: FloatArray, edge: int, day: int, at: int) -> FloatArray:
    """A vector of the sums of deviations from the mean, up to an edge that lies at ``day``."""
    return load(sums, edge * len(errors) + at) - repeat(np.float32(day)) * load(errors, at)


@inlined
def _span(
    sums: FloatArray,
    errors: FloatArray,
    part: int,
    days: tuple[int, int],
    means: FloatArray,
    factors: FloatArray,
    centres: FloatArray,
    width: int,
) -> tuple[float, float]:
    """As :func:`_advance`, from a part's edges alone: no sum falls by more than its mean a day.

    The radius comes with a bound on the statistic of the ``centres``.
    """
    start, stop = days
    squares = energy = whole = repeat(np.float32(0))
    since, until = repeat(np.float32(stop - start)), repeat(np.float32(stop - start - 1))
    for at in range(0, len(means), LANES):
        low = _deviations(sums, errors, part, start, at) - since * load(means, at)
        high = _deviations(sums, errors, part + 1, stop, at) + until * load(means, at)
        radius = _enclose(low, high, load(factors, at), centres, at)
        size = absolute(load(centres, at))
        squares, energy, whole = squares + radius * radius, energy + size * size, whole + size
    return np.sqrt(total(squares)), np.sqrt(ceiling(total(energy), total(whole), width))


@subroutine
def _advance(
    rows: FloatArray,
    day: int,
    n_days: int,
    corners: IntArray,
    signs: FloatArray,
    means: FloatArray,
    factors: FloatArray,
    before: FloatArray,
    after: FloatArray,
    centres: FloatArray,
) -> float:
    """Carry the sums ``before`` over some days.

    Times their ``factors``, they stay within some distance of ``centres`` on the way, and the
    result is that. After one day, they are the centres.
    """
    stride = rows.shape[1]
    zero = squares = repeat(np.float32(0))
    for vector in range(len(corners)):
        at = corners[vector, 2]
        sign, mean, running = load(signs, vector * LANES), load(means, at), load(before, at)
        high, low = repeat(np.float32(-1e38)), repeat(np.float32(1e38))
        left, right = day * stride + corners[vector, 0], day * stride + corners[vector, 1]
        for _ in range(n_days):
            pair = load_one(rows, left) + sign * load(rows, right)
            running += pair * pair - mean
            high, low = larger(high, running), smaller(low, running)
            left, right = left + stride, right + stride
        store(after, at, running)
        factor = where_above(absolute(sign), zero, load(factors, at))
        radius = _enclose(low, high, factor, centres, at)
        squares += radius * radius
    return np.sqrt(total(squares))


@inlined
def _could_beat(
    centres: FloatArray, radius: float, width: int, record: float, stack: FloatArray
) -> bool:
    """Whether any sums within ``radius`` of ``centres`` could exceed ``record``."""
    room = np.sqrt(record) - SLACK * radius
    return room < 0 or beats(centres, width, room**2, False, stack) > room**2


@inlined
def _largest_weight(start: int, stop: int, margin: int, n_rows: int) -> float:
    """Of the splits after the rows from ``start`` to ``stop``; zero if none is allowed."""
    first, last = max(start + 1, margin), min(stop, n_rows - margin)
    return max(split_weight(first, n_rows), split_weight(last, n_rows)) if first <= last else 0.0


@inlined
def _raised(record: float, squared: float, bars: tuple[float, float]) -> float:
    """The squared score that a split must exceed to matter, once ``squared`` has been seen."""
    return max(record, squared, bars[1] ** 2) if squared > bars[0] ** 2 else record


@kernel
def scan_pairs(
    rows: FloatArray,
    n_rows: int,
    layout: Layout,
    margin: int,
    every_split: bool,
    bars: tuple[float, float],
    scaled: bool,
) -> FloatArray:
    """Entry c has rows 0..c on its left; splits within ``margin`` rows of an end score zero.

    ``rows`` goes on for at least a vector after ``n_rows``. Without ``every_split``, the entries
    may come out lower. The largest still exceeds the first of the ``bars`` if it should, and is
    exact above the second. With ``scaled``, each pair's series is divided by its mean.
    """
    (corners, lanes, n_sums), n_assets = layout, rows.shape[1]
    width, stack = n_assets * (n_assets + 1) // 2, empty((STACK_DEPTH, 6), np.float64)
    most_parts = max(_MOST_SUMS // n_sums, _FEWEST_PARTS)
    size = _STRIDES[0] * -(-n_rows // (_STRIDES[0] * most_parts))
    edges = np.minimum(np.arange(0, n_rows + size, size), n_rows)
    means, errors, at_edges = _sums_at_edges(rows, edges, corners, lanes, n_sums)
    factors, centres = _factors(means, scaled), zeros(n_sums, np.float32)

    ceilings, best, highest = empty(len(edges) - 1, np.float64), 0, 0.0
    for part in range(len(ceilings)):
        days = edges[part], edges[part + 1]
        weight = _largest_weight(days[0], days[1], margin, n_rows)
        radius, middle = _span(at_edges, errors, part, days, means, factors, centres, width)
        ceilings[part] = weight * (middle + SLACK * radius) ** 2
        if weight * middle**2 > highest:
            best, highest = part, weight * middle**2

    # The likeliest part goes first. Its score is a record with which the scan can skip most others.
    scores, record = zeros(n_rows - 1, np.float64), 0.0 if every_split else bars[0] ** 2
    sums, ahead = zeros(n_sums, np.float32), zeros(n_sums, np.float32)
    for turn in range(len(ceilings)):
        part = best - turn if turn <= best else turn
        if ceilings[part] <= record:
            continue
        start, stop = edges[part], edges[part + 1]
        weight = _largest_weight(start, stop, margin, n_rows)
        radius, _ = _span(at_edges, errors, part, (start, stop), means, factors, centres, width)
        if not _could_beat(centres, radius, width, record / weight, stack):
            continue
        for at in range(0, n_sums, LANES):
            store(sums, at, _deviations(at_edges, errors, part, start, at))
        day, depth = start, len(_STRIDES) - 1 if every_split else 0
        while day < stop:
            length = min(_STRIDES[depth], stop - day)
            radius = _advance(
                rows, day, length, corners, lanes, means, factors, sums, ahead, centres
            )
            weight = _largest_weight(day, day + length, margin, n_rows)
            if weight and length == 1:
                squared = weight * beats(centres, width, record / weight, True, stack)
                scores[day] = np.sqrt(squared)
                record = 0.0 if every_split else _raised(record, squared, bars)
            elif weight and _could_beat(centres, radius, width, record / weight, stack):
                depth += 1
                continue
            day, sums, ahead = day + length, ahead, sums
            while depth and day % _STRIDES[depth - 1] == 0 and not every_split:
                depth -= 1
    return scores
