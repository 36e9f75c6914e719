"""The tests that ``monitor`` runs on all the texts, and on each period's.

Drift is a rise in unfamiliar texts. The other alarms are for a feed that has broken, which the test
for drift can miss: nearly all texts get one label, or most are empty, or most are one placeholder.
"""

from scipy import stats

from textfst.deployment.tally import USUAL_UNFAMILIAR, Counts, Tally
from textfst.evaluation.copies import Share

UNFAMILIAR, ONE_LABEL, EMPTY, ONE_TEXT = ALARMS = ("unfamiliar", "one label", "empty", "one text")

# The chance of a false alarm, for all the tests of one run together. The test for drift gets all
# of it, less a sliver for each of the other three, which look for gross faults and need little.
FALSE_ALARMS = 0.05
_SLIVER = 0.01
# Later texts always differ a little. Drift is more than this share of them being new in kind. Less
# would see more topics that lie near the old ones, and sound more often for a change of style.
_TOLERATED = 0.005
# Drift is tested on the different texts, and on their copies. The former sees more where ordinary
# texts repeat, and does so with this part of the risk. Only the latter sees a few new texts burst.
_OF_DIFFERENT = 0.3
# Labels' shares move for ordinary reasons. One label sounds the alarm only above this share, and
# only if its odds are this many times those in training, where it may have been common already.
_DOMINANT, _ODDS_RATIO = 0.75, 20
# A weak model gives its commonest label to nearly all texts, at about that label's usual share. So
# the mean confidence must also have gone this part of the way from that share to 1.
_CONFIDENCE_GAINED = 0.25
_MOST = 0.5  # Empty texts, or copies of one text, sound their alarm above this share.


def find_alarms(tally: Tally, counts: Counts, risk: float) -> list[str]:
    """Return the alarms that some counts sound. ``risk`` is the chance that any is false."""
    rows = counts.texts + counts.empty
    commonest = max(counts.copies.counts.values(), default=0)
    chances = {
        UNFAMILIAR: _chance_of_drift(tally, counts) / (1 - 3 * _SLIVER),
        ONE_LABEL: _chance_of_one_label(tally, counts) / _SLIVER,
        EMPTY: stats.binom.sf(counts.empty - 1, rows, _MOST) / _SLIVER,
        ONE_TEXT: stats.binom.sf(commonest - 1, counts.texts, _MOST) / _SLIVER,
    }
    return [alarm for alarm, chance in chances.items() if chance < risk]


def _chance_of_drift(tally: Tally, counts: Counts) -> float:
    """Join the two tests by the weighted rule of Simes, which costs nothing where they agree."""
    different, copies = (_chance_of_unfamiliar(tally, own) for own in counts.unfamiliar_shares())
    return min(different / _OF_DIFFERENT, copies / (1 - _OF_DIFFERENT), max(different, copies))


def _chance_of_unfamiliar(tally: Tally, found: Share) -> float:
    """The chance of so many unfamiliar texts in traffic like the training texts.

    The cut for "unfamiliar" was itself estimated from a sample, so the count is beta-binomial.
    """
    share, size = found.value, round(found.size)
    if not (tally.can_tell_unfamiliar and size):
        return 1.0
    model, estimate = tally.predictor.model, tally.model.estimate_
    usual = USUAL_UNFAMILIAR + _TOLERATED * (1 - USUAL_UNFAMILIAR)
    # The first release did not save how many texts the cut rests on, and its estimate stands in.
    earlier = estimate["documents"] if estimate else 0
    held_out = 1 + (model.usual_count or max(model.usual_texts, earlier))
    shape = usual * held_out, (1 - usual) * held_out
    if size > 100_000:  # The exact tail is a long sum, and by now it is the beta's.
        return float(stats.beta.sf(share, *shape))
    return float(stats.betabinom.sf(round(share * size) - 1, size, *shape))


def _chance_of_one_label(tally: Tally, counts: Counts) -> float:
    """The chance of so many texts of the commonest label, if its share were the highest allowed."""
    [(column, count)] = counts.labels.most_common(1) or [(0, 0)]
    if count <= _DOMINANT * counts.texts:
        return 1.0
    # An empty text is given each label's share of the training texts.
    [empty] = tally.predictor.answers([""])
    usual = float(empty.probabilities[empty.columns == column].sum())
    if counts.confidence[column] / count < usual + _CONFIDENCE_GAINED * (1 - usual):
        return 1.0
    allowed = max(_DOMINANT, _ODDS_RATIO * usual / (_ODDS_RATIO * usual + 1 - usual))
    return float(stats.binom.sf(count - 1, counts.texts, allowed))
