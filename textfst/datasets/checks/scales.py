"""Signs that labels lie on a scale, for ``train`` and ``inspect`` to name the option to add."""

import re
import shlex
from contextlib import suppress

from textfst.datasets.dataset import Dataset, count_labels
from textfst.errors import InputError

# Whole numbers with more values than this are taken for scores, unless they count up from 0 or 1
# without a gap, as the numbers of classes do.
_MOST_RATINGS = 11
# Common scales in English, each from its lowest name to its highest.
_SCALES = (
    "none,lowest,very low,trivial,low,minor,medium,normal,moderate,high,major,"
    "very high,highest,urgent,severe,critical,blocker",
    "very negative,negative,somewhat negative,neutral,somewhat positive,positive,very positive",
    "strongly disagree,disagree,neutral,neither agree nor disagree,agree,strongly agree",
    "very dissatisfied,dissatisfied,neutral,satisfied,very satisfied",
    "terrible,very bad,very poor,bad,poor,fair,ok,okay,average,neutral,good,"
    "very good,great,excellent",
    "pants fire,false,barely true,mostly false,half true,mostly true,true",
    "never,rarely,sometimes,often,always",
    "very easy,easy,beginner,medium,intermediate,hard,difficult,advanced,very hard,expert",
    "a1,a2,b1,b2,c1,c2",
    "p5,p4,p3,p2,p1,p0",
    "1 star,1 stars,2 stars,3 stars,4 stars,5 stars",
)


def scale_advice(dataset: Dataset) -> str | None:
    """Return a sentence that names the option to add, if the labels look ordered or numeric."""
    from textfst.inputs.scales import read_values

    labels = count_labels(dataset)
    if dataset.multilabel:
        were_split = any(
            notice.startswith("Split label cells at ','") for notice in dataset.notices
        )
        if were_split and all(map(str.isdecimal, labels)) and max(map(len, dataset.labels)) == 2:
            return "If the labels' commas are decimal points, train with --task regression."
        return None
    if len(labels) < 3:
        return None
    with suppress(InputError):
        values = sorted(set(read_values(list(labels), None).tolist()))
        said = f"The labels are {len(values):,} numbers, from {values[0]:g} to {values[-1]:g}"
        if len(values) <= _MOST_RATINGS:
            return f"{said}. If they are ordered, as ratings are, train with --task ordinal."
        if values[0] in (0, 1) and values == [values[0] + k for k in range(len(values))]:
            return None
        return f"{said}, each a class of its own. If they are scores, train with --task regression."
    spelt = {label: re.sub(r"[\s_-]+", " ", label.casefold()) for label in labels}
    for scale in _SCALES:
        names = scale.split(",")
        if set(spelt.values()) <= set(names):
            order = shlex.quote(",".join(sorted(labels, key=lambda own: names.index(spelt[own]))))
            return f"The labels look ordered. If so, train with --task ordinal --order {order}."
    return None
