"""The shuffles that ``numpy.random.default_rng([seed, number])`` gives, many in one compiled call.

Each resample has a stream of its own. NumPy holds the GIL while it sets one up, for about half as
long as a narrow resample then takes. The generator is O'Neill's PCG64, with a state of two words.
"""

import numpy as np

from segvol._compute.arrays import empty, zeros
from segvol._compute.compiler import inlined, kernel
from segvol._typing import IntArray

# Every operand is unsigned, since a mix of signed and unsigned integers would become a float.
Word = np.uint64
_ONE, _HALF, _QUARTER, _LOW = Word(1), Word(32), Word(16), Word(0xFFFFFFFF)
_MULTIPLIER = Word(0x2360ED051FC65DA4), Word(0x4385DF649FCCF645)
# The start and the step of SeedSequence's hashes into and out of its pool, and its mixer.
_HASH_IN, _HASH_OUT = (Word(0x43B0D7E5), Word(0x931E8875)), (Word(0x8B51F9DD), Word(0x58F38DED))
_MIXER = Word(0xCA01F9DD), Word(0x4973F715)
Wide = tuple[Word, Word]
"""128 bits, the high word first."""


@inlined
def _hashed(value: Word, key: Word, step: Word) -> tuple[Word, Word]:
    """32 bits of hash, and the next key."""
    following = key * step & _LOW
    value = (value ^ key) * following & _LOW
    return value ^ value >> _QUARTER, following


@inlined
def _add(left: Wide, right: Wide) -> Wide:
    low = left[1] + right[1]
    return left[0] + right[0] + Word(low < left[1]), low


@inlined
def _step(state: Wide, increment: Wide) -> Wide:
    """The state times the multiplier, plus the increment."""
    a, b, c, d = state[1] >> _HALF, state[1] & _LOW, _MULTIPLIER[1] >> _HALF, _MULTIPLIER[1] & _LOW
    middle = a * d + (b * d >> _HALF)
    carry = a * c + (middle >> _HALF) + (((middle & _LOW) + b * c) >> _HALF)
    high = state[0] * _MULTIPLIER[1] + state[1] * _MULTIPLIER[0] + carry
    return _add((high, state[1] * _MULTIPLIER[1]), increment)


@inlined
def _seeded(seed: int, number: int) -> tuple[Wide, Wide]:
    """The state and the increment."""
    pool, words, key = zeros(4, Word), zeros(4, Word), _HASH_IN[0]
    pool[0], pool[1] = seed, number
    for at in range(4):
        pool[at], key = _hashed(pool[at], key, _HASH_IN[1])
    for source in range(4):
        for at in range(4):
            if at != source:
                value, key = _hashed(pool[source], key, _HASH_IN[1])
                mixed = (_MIXER[0] * pool[at] - _MIXER[1] * value) & _LOW
                pool[at] = mixed ^ mixed >> _QUARTER
    key = _HASH_OUT[0]
    for at in range(8):
        value, key = _hashed(pool[at % 4], key, _HASH_OUT[1])
        words[at // 2] |= value << _HALF if at % 2 else value
    increment = words[2] << _ONE | words[3] >> Word(63), words[3] << _ONE | _ONE
    return _step(_add(increment, (words[0], words[1])), increment), increment


@kernel
def shuffles(seed: int, numbers: IntArray, n_rows: int, burn_in: int) -> IntArray:
    """For each number, ``burn_in`` random rows and then all the rows in a random order."""
    result = empty((len(numbers), burn_in + n_rows), np.int64)
    for sample in range(len(numbers)):
        state, increment = _seeded(seed, numbers[sample])
        rows = result[sample, burn_in:]
        for row in range(n_rows):
            rows[row] = row
        last, mask, n_drawn, bits, is_spare = n_rows - 1, _LOW, 0, Word(0), False
        while last > 0 or n_drawn < burn_in:
            # Each step of the generator gives two draws of 32 bits.
            if is_spare:
                bits >>= _HALF
            else:
                state = _step(state, increment)
                bits, turn = state[0] ^ state[1], state[0] >> Word(58)
                bits = bits >> turn | bits << (Word(64) - turn & Word(63))
            draw, is_spare = bits & _LOW, not is_spare
            if last > 0:
                # Fisher and Yates's shuffle. A draw beyond the last row swaps it with itself.
                while mask >> _ONE >= Word(last):
                    mask >>= _ONE
                other = int(np.int64(draw & mask))
                there = min(other, last)
                rows[last], rows[there] = rows[there], rows[last]
                last -= other <= last
            elif (draw * Word(n_rows) & _LOW) >= Word(2**32 % n_rows):
                # Lemire's bounded integer.
                place = np.int64(draw * Word(n_rows) >> _HALF)
                result[sample, n_drawn], n_drawn = rows[place], n_drawn + 1
    return result
