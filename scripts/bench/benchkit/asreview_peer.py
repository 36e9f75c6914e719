"""The peer for screening: ASReview's default model. It runs as a script, in its own environment.

Standard input has the texts, their labels, the texts that each run starts from, and the sizes of
the batches. Standard output gets each run's order of reading.
"""

import json
import sys

import numpy as np
import pandas as pd
from asreview import ActiveLearningCycle
from asreview.models.models import get_ai_config

job = json.load(sys.stdin)
wanted = np.array(job["wanted"], int)
cycle = ActiveLearningCycle.from_meta(get_ai_config()["value"])
parts = [text.partition("\n")[::2] for text in job["texts"]]
matrix = cycle.transform(pd.DataFrame(parts, columns=["title", "abstract"]))
for order in job["starts"]:
    for size in job["batches"]:
        unread = np.setdiff1d(np.arange(len(wanted)), order)
        cycle.fit(matrix[order], wanted[order])
        order.extend(unread[cycle.rank(matrix[unread])[:size]].tolist())
json.dump(job["starts"], sys.stdout)
