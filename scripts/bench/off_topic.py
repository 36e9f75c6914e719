"""Check the labelling page's score when a third of the traffic fits none of the labels.

Each run takes some of CLINC150's intents as the labels, and adds texts of all its other intents as
the traffic that is off topic. Half of these texts are the pool. A simulated labeller answers what
the page shows, with the true label or "None fits". The other half gives the true figures.
"""

import random
import statistics
import warnings
from contextlib import closing

from benchkit import describe_machine, load_corpus, make_parser, print_table, save_json
from textfst import TextClassifier, TextFSTWarning
from textfst.inputs.label_values import NONE_OF_THESE
from textfst.labelling.learner import Learner
from textfst.labelling.leases import Leases
from textfst.labelling.pool import Pool
from textfst.labelling.project import Project
from textfst.labelling.store import AnswerStore

ANSWERS_A_ROUND = 50  # The page retrains after each answer, which would take far longer here.


def make_traffic(intents: dict[str, str], labels: int, seed: int) -> dict[str, str | None]:
    """Shuffled texts with their labels, of which a third are None."""
    chance = random.Random(seed)
    chosen = chance.sample(sorted(set(intents.values())), labels)
    on_topic = [text for text, intent in intents.items() if intent in chosen]
    others = [text for text, intent in intents.items() if intent not in chosen]
    texts = on_topic + chance.sample(others, len(on_topic) // 2)
    chance.shuffle(texts)
    return {text: intents[text] if intents[text] in chosen else None for text in texts}


def simulate(traffic: dict[str, str | None], answers: int, seed: int) -> dict[str, float]:
    """What the page shows after so many answers, beside the truth."""
    texts = list(traffic)
    pool, fresh = Pool(texts[::2], seed), texts[1::2]
    with closing(AnswerStore(":memory:")) as store:
        project = Project(pool, [], store, {})
        leases = Leases(project)
        learner = Learner(project, leases, TextClassifier(random_state=seed, n_jobs=1))
        for done in range(1, answers + 1):
            lease = leases.next("tab")
            assert lease is not None
            label = traffic[pool.texts[lease.key]]
            labels = [] if label is None else [label]
            project.answer(lease.key, 0, labels, labels_revision=0, drawn=lease.drawn)
            if done % ANSWERS_A_ROUND == 0 or done == answers:
                learner.catch_up()
                assert learner.problem is None, learner.problem
    shown, scored, model = learner.curve.points[-1], learner.curve.model, learner.trained.model
    assert scored is not None and model is not None
    truth = [traffic[text] for text in fresh]
    true = scored.score(fresh, [label or str(NONE_OF_THESE) for label in truth])
    pairs = list(zip(truth, model.predict(fresh), strict=True))
    whole = statistics.mean(label == given for label, given in pairs)
    return {
        "Accuracy shown": shown.score,
        "True accuracy of the model that was scored": true,
        "Intervals that cover it": shown.low <= true <= shown.high,
        "True accuracy of the model of all the answers": whole,
        "Intervals that cover that": shown.low <= whole <= shown.high,
        "Off-topic texts turned away": statistics.mean(b is None for a, b in pairs if a is None),
        "Other texts turned away": statistics.mean(b is None for a, b in pairs if a is not None),
    }


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--labels", type=int, default=12)
    parser.add_argument("--answers", type=int, default=200)
    parser.add_argument("--seeds", type=int, default=40)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", TextFSTWarning)
    train = load_corpus("clinc150")[0]
    intents = dict(zip(train.texts, map(str, train.labels), strict=True))
    print(machine := describe_machine(), end="\n\n")
    runs = [
        simulate(make_traffic(intents, arguments.labels, seed), arguments.answers, seed)
        for seed in range(arguments.seeds)
    ]
    figures = {name: [float(run[name]) for run in runs] for name in runs[0]}
    rows = [[name, statistics.mean(own), min(own), max(own)] for name, own in figures.items()]
    print_table(["Measure", "Mean", "Lowest", "Highest"], rows, f"{len(runs)} runs")
    save_json(arguments.json, {"machine": machine, **figures})


if __name__ == "__main__":
    main()
