"""Finding things among a frame's cells at a cost that does not grow with the grid."""

import math
from typing import NamedTuple

import numpy as np

from tracker_core.kernels.arrays import Floats, Ints
from tracker_core.kernels.decorator import kernel

VACANT = -1
_SPAN_BITS = 5  # A bucket has 32 spans.


class CellIndex(NamedTuple):
    """Sorted cell indexes, in buckets of 32 spans of 2**shift cells.

    A bucket has the place where it starts in its upper half, and below that a bit for each span
    that holds a cell. Counting bits nearly always gives a cell's place, without a search.
    """

    cells: Ints
    buckets: Ints
    shift: int


@kernel(entry=True)
def index_cells(cells: Ints, cell_count: int) -> CellIndex:
    shift = 0
    while cell_count >> (shift + _SPAN_BITS) > len(cells) + 64:
        shift += 1
    buckets = np.zeros((cell_count >> (shift + _SPAN_BITS)) + 2, np.int64)
    for cell in cells:
        span = cell >> shift
        buckets[span >> _SPAN_BITS] = (buckets[span >> _SPAN_BITS] | 1 << (span & 31)) + (1 << 32)
    start = 0
    for number in range(len(buckets)):
        count = buckets[number] >> 32
        buckets[number] += (start - count) << 32
        start += count
    return CellIndex(cells, buckets, shift)


@kernel(inline=True)
def count_bits(bits: int) -> int:
    """Of a number under 2**32."""
    bits -= bits >> 1 & 0x55555555
    bits = (bits & 0x33333333) + (bits >> 2 & 0x33333333)
    return ((bits + (bits >> 4)) & 0x0F0F0F0F) * 0x01010101 >> 24 & 0xFF


@kernel(inline=True)
def first_from(index: CellIndex, cell: int) -> int:
    """The place of the first cell that is not below this one."""
    span = cell >> index.shift
    bucket = int(index.buckets[span >> _SPAN_BITS])
    place = (bucket >> 32) + count_bits(bucket & ((1 << (span & 31)) - 1))
    if place < len(index.cells) and index.cells[place] < cell:
        return _search(index.cells, cell, place, index.buckets[(span >> _SPAN_BITS) + 1] >> 32)
    return place


@kernel
def _search(cells: Ints, cell: int, low: int, high: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if cells[middle] < cell else (low, middle)
    return low


@kernel(inline=True)
def place_of(index: CellIndex, cell: int) -> int:
    """Where the cell is, or VACANT."""
    place = first_from(index, cell)
    return place if place < len(index.cells) and index.cells[place] == cell else VACANT


@kernel(allocates=True)
def vacancies(count: int) -> Ints:
    """An array of VACANT."""
    places = np.empty(count, np.int64)
    for place in range(count):
        places[place] = VACANT
    return places


@kernel
def table_size(keys: int) -> int:
    """The length of a hash table with room for so many keys: a power of two, half empty."""
    size = 16
    while size < 2 * keys:
        size *= 2
    return size


@kernel(inline=True)
def probe(table: Ints, key: int) -> int:
    """Where a key under 2**32 is in a hash table, or the vacant place where it belongs."""
    mask = len(table) - 1
    # Neighbouring keys are mostly wanted together, so each run of eight stays side by side.
    run, offset = (key & 0xFFFFFFFF) >> 3, key & 7
    place = ((run * 0x61C88647 >> 13) + offset) & mask
    while table[place] != key and table[place] != VACANT:
        place = (place + 1) & mask
    return place


@kernel
def cutoff_for(values: Floats, most: int) -> float:
    """About the highest bound that more than `most` of these probabilities exceed."""
    low, high = 1e-100, 1.0
    for _ in range(18):  # bisections of the exponent
        middle = math.sqrt(low * high)
        above = 0
        for place in range(len(values)):
            above += values[place] > middle
        if above > most:
            low = middle
        else:
            high = middle
    return low


@kernel
def root_of(parents: Ints, member: int) -> int:
    """The representative of a member's set, in a forest of disjoint sets."""
    while parents[member] != member:
        parents[member] = parents[parents[member]]
        member = parents[member]
    return member


@kernel
def first_at_least(values: Floats | Ints, bound: float) -> int:
    """The first place among sorted values that holds the bound or more."""
    low, high = 0, len(values)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if values[middle] < bound else (low, middle)
    return low


@kernel(allocates=True)
def order_of(values: Floats | Ints) -> Ints:
    """A stable argsort, by merging. NumPy's takes numba seconds to compile."""
    count, width = len(values), 1
    order, merged = np.arange(count), np.empty(count, np.int64)
    while width < count:
        for first in range(0, count, 2 * width):
            middle, end = min(first + width, count), min(first + 2 * width, count)
            left, right = first, middle
            for place in range(first, end):
                if right == end or (left < middle and values[order[left]] <= values[order[right]]):
                    merged[place], left = order[left], left + 1
                else:
                    merged[place], right = order[right], right + 1
        order, merged, width = merged, order, 2 * width
    return order
