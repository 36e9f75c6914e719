"""When screening can stop: a hypergeometric test of the hypothesis that recall is still too low.

If recall is too low, then at least a certain number of wanted texts are unread. The last texts
read are taken as a random draw from all that were left at the time. A draw with very few finds is
unlikely under the hypothesis, which is then rejected. Reading the likeliest first brings more
finds than a random draw would, so the test errs towards reading on. It needs that margin, since it
is tried on many draws and after every answer: in a random order it stops too early one time in ten.

Callaghan and Müller-Hansen, "Statistical stopping criteria for automated screening in systematic
reviews", Systematic Reviews 9, 2020.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.stats import hypergeom

CONFIDENCE = 0.95


class Stop(NamedTuple):
    """The result of the stopping test.

    Attributes
    ----------
    safe : bool
        Whether reading can stop.
    p : float
        The p-value of the hypothesis that recall is below the target.
    more : int
        How many more texts it takes, with no new find, until reading can stop.
    """

    safe: bool
    p: float
    more: int


def stopping_test(ranked: Sequence[bool], found: int, unread: int, recall: float) -> Stop:
    """Test whether the share ``recall`` of all wanted texts has been found.

    Parameters
    ----------
    ranked : sequence of bool
        Whether each text that was read in its turn was wanted, in the order of reading.
    found : int
        The wanted texts among those, and among any that were chosen by hand.
    unread : int
    recall : float
    """
    # The fewest misses that put recall below the target. Floats would round 19 / 0.95 wrongly.
    missed = math.floor(found / Fraction(str(recall))) + 1 - found
    # Of the draws that hold as many finds, the longest has the lowest p-value. So only those that
    # begin just after a find, or at the start, are tried.
    lengths = np.append(np.flatnonzero(ranked[::-1]), len(ranked))
    finds = np.arange(len(lengths))

    def p_after(more: int) -> float:
        if missed > unread - more:
            return 0.0
        return float(hypergeom.cdf(finds, unread + lengths, finds + missed, lengths + more).min())

    # With nothing found there is no recall to speak of, and only reading everything settles it.
    more = bisect_left(range(unread), True, key=lambda n: found > 0 and p_after(n) < 1 - CONFIDENCE)
    return Stop(more == 0, p_after(0), more)
