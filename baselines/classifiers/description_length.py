"""RIPPER's description lengths, in bits (Cohen 1995, after Quinlan 1995)."""

import math

_REDUNDANCY = 0.5


def rule_bits(conditions: int, possible: int) -> float:
    """The bits that encode a rule's conditions, halved to allow for redundancy."""
    count = math.log2(conditions) + (2 * math.log2(math.log2(conditions)) if conditions > 2 else 0)
    return _REDUNDANCY * (count + _subset_bits(possible, conditions, conditions / possible))


def exception_bits(covered: int, uncovered: int, false_in: int, false_out: int) -> float:
    """The bits that encode the false positives and the false negatives.

    The larger side is coded as if it had half of the errors, which penalises lopsided ones.
    """
    sides = (covered, false_in), (uncovered, false_out)
    (large, in_large), (small, in_small) = sides if covered >= uncovered else sides[::-1]
    return (
        math.log2(covered + uncovered + 1)
        + _subset_bits(large, in_large, (false_in + false_out) / (2 * large))
        + _subset_bits(small, in_small, in_small / max(small, 1))
    )


def _subset_bits(size: int, chosen: int, probability: float) -> float:
    parts = (chosen, probability), (size - chosen, 1 - probability)
    return -sum(count * math.log2(share) for count, share in parts if count > 0)
