"""Sharing the prior between words and encoders by the evidence (MacKay 1992).

The evidence is the marginal likelihood of the labels, and maximising it is called empirical Bayes.
The centred 0/1 labels are taken as Gaussian, with a covariance that is each block's kernel times
its variance, plus noise. The variances that make the labels likeliest need no folds, so this works
from a few dozen examples. A Dirichlet prior holds the shares near even until the labels disagree.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg, optimize

from textfst.runtime.parallel import one_blas_thread
from textfst.training.auto.matrix import TrainingMatrix
from textfst.training.auto.plan import CorpusSize, starting_settings
from textfst.training.auto.prior import NO_HINTS, Prior
from textfst.training.request import Source, TrainingRequest
from textfst.training.validation.folds import ESTIMATE_FOLD, rarest_labels

_MOST_DOCUMENTS = 800  # The time grows with the cube of the number of documents.
_PER_LABEL = 5  # Among many labels only some are sampled, each with this many documents.
# Labels are judged a few at a time. No encoder has the dimensions to fit a hundred at once, and
# words would get the credit for merely remembering the examples.
_LABELS_TOGETHER = 6
# The Dirichlet prior counts as this many observations. In validation, 1.5 to 12 did equally well.
_PRIOR_STRENGTH = 4.0
_USUAL_FOR_WORDS = 0.2  # This is the words' share under that prior.
# Word vectors alone get the first share with a handful of examples a label, and otherwise the
# second. The evidence chose no better for them in validation, and took longer than the search.
_VECTORS_WITH_FEW, _VECTORS_WITH_MANY = 0.55, 0.45
_FROM_NAMES_ALONE = 0.9  # The encoders get this share where no label has two examples.
_WORD_VECTORS_FROM_NAMES = 0.5  # With more, a mean of word vectors drowns a name's rare words.
_LEAST_NOISE = 0.02  # This keeps the covariance well conditioned.
# An encoder with a share below the first number does not pay for its running time, and a layer
# with a share below the second does not pay for its weights.
_WORTH_RUNNING, _WORTH_WEIGHTS = 0.1, 0.02


def evidence_rows(request: TrainingRequest) -> np.ndarray:
    """Return a sample of documents to judge the encoders on, with none of the estimate's."""
    rows = np.flatnonzero(request.fold_of != ESTIMATE_FOLD)
    random = np.random.default_rng(request.seed)
    label = rarest_labels(request.labels.matrix[rows])
    # Each label's documents come in runs of a few, and the runs in a random order.
    order = np.lexsort((random.random(len(rows)), label))
    runs = random.permutation(len(rows))[np.arange(len(rows)) // _PER_LABEL]
    return np.sort(rows[order[np.argsort(runs, kind="stable")[:_MOST_DOCUMENTS]]])


@one_blas_thread()
def weigh_encoders(request: TrainingRequest) -> TrainingRequest:
    """Return the request with each encoder's share, and without those that add too little."""
    if not request.encoders:
        return request
    request.progress("Weighing the encoders", 0, 1)
    rows, for_encoders = evidence_rows(request), np.array([*request.encoders.values()])
    usual = np.append(_USUAL_FOR_WORDS, (1 - _USUAL_FOR_WORDS) * for_encoders)
    label = rarest_labels(request.labels.matrix[rows])
    rows = rows[np.bincount(label)[label] > 1]  # A label's only example is like no other.
    if not len(rows) or (request.is_code_list and not request.has_plenty):
        # Inner layers would mostly tell that a label's name is no sentence.
        outputs = [layers[0] for layers, _ in request.encoder_layers]
        is_static = request.is_code_list and outputs == [request.word_vectors]
        share = _WORD_VECTORS_FROM_NAMES if is_static else _FROM_NAMES_ALONE
        return replace(request, encoders=dict.fromkeys(outputs, share / len(outputs)))
    if request.has_only_word_vectors:
        share = _VECTORS_WITH_FEW if request.is_few_shot else _VECTORS_WITH_MANY
        return replace(request, encoders=dict.fromkeys(request.encoders, share))
    kernels, labels = _kernels(request, rows), request.labels.matrix[rows]
    _, label = np.unique(rarest_labels(labels), return_inverse=True)
    groups, shares = label % max(round((label.max() + 1) / _LABELS_TOGETHER), 1), 0 * usual
    if (task := request.labels.task).ordered:  # The levels of a scale are judged as one.
        labels, groups = task.targets(labels), 0 * groups
    for part in (np.flatnonzero(groups == group) for group in np.unique(groups)):
        targets = labels[part][:, np.unique(labels[part].indices)].toarray()
        found = likeliest_shares(kernels[:, part][:, :, part], targets, usual)
        shares += found * len(part) / len(rows)
    return replace(request, encoders=_worth_keeping(request, shares[1:].round(2).tolist()))


def _worth_keeping(request: TrainingRequest, shares: list[float]) -> dict[Source, float]:
    share_of = dict(zip(request.encoders, shares, strict=True))
    kept: dict[Source, float] = {}
    for layers, optional in request.encoder_layers:
        best = max(layers, key=share_of.__getitem__)
        if not optional or sum(map(share_of.__getitem__, layers)) >= _WORTH_RUNNING:
            own = (s for s in layers if s is best or share_of[s] >= _WORTH_WEIGHTS)
            kept |= {source: max(share_of[source], _WORTH_WEIGHTS) for source in own}
    # A weight that the user fixed, or a teacher, needs an encoder however little it adds.
    if not kept and (request.encoders_only_teach or "encoder_weight" in request.fixed):
        kept = {max(share_of, key=share_of.__getitem__): _WORTH_RUNNING}
    return kept


def likeliest_shares(kernels: np.ndarray, targets: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Return the blocks' shares of the variance that make the targets likeliest.

    Parameters
    ----------
    kernels : ndarray of shape (blocks, documents, documents)
    targets : ndarray of shape (documents, labels)
    usual : ndarray of shape (blocks,)
        The mean of the Dirichlet prior on the shares.
    """
    count = len(targets)
    targets = targets - targets.mean(axis=0)
    targets = targets[:, targets.any(axis=0)]
    if not targets.size:
        return usual
    # Labels count in proportion to their variance, as in a principal component analysis.
    gram = targets @ targets.T
    outputs = np.trace(gram) ** 2 / np.square(gram).sum()
    gram *= outputs * count / np.trace(gram)
    kernels = np.array([*map(_centred, kernels), np.eye(count)])
    strengths = _PRIOR_STRENGTH * usual

    def loss(logs: np.ndarray) -> tuple[float, np.ndarray]:
        variances = np.exp(logs)
        # The constant stands for the intercept, whose prior is flat.
        factor = linalg.cho_factor(np.tensordot(variances, kernels, 1) + 1, lower=True)
        inverse = linalg.cho_solve(factor, np.eye(count))
        misfit = np.vdot(inverse, gram) / 2 + outputs * np.log(factor[0].diagonal()).sum()
        slopes = (
            np.tensordot(kernels, outputs * inverse - inverse @ gram @ inverse, 2) * variances / 2
        )
        shares = variances[:-1] / variances[:-1].sum()
        slopes[:-1] -= strengths - strengths.sum() * shares
        return (misfit - strengths @ np.log(shares)) / count / outputs, slopes / count / outputs

    start = np.log(np.append(usual, 0.3))
    bounds = [*[(-9, 3)] * len(usual), (np.log(_LEAST_NOISE), 1)]
    found = optimize.minimize(loss, start, jac=True, bounds=bounds, options={"ftol": 1e-7})
    variances = np.exp(found.x[:-1])
    return variances / variances.sum()


def _kernels(request: TrainingRequest, rows: np.ndarray) -> np.ndarray:
    """Return each block's kernel under the starting settings, with a mean of 1 on its diagonal."""
    labelled = request.without_unlabelled()
    size = CorpusSize.of(labelled)
    settings = starting_settings(labelled, size)
    matrix = TrainingMatrix(labelled, size, rows, labelled.fold_of, settings.features)
    problem = matrix.problem(settings)
    blocks = [block._replace(share=1.0) for block in matrix.blocks(settings).values()]
    scales = Prior(blocks, problem.count(np.arange(len(rows))), settings).scales(NO_HINTS, 0, None)
    scaled = problem.design.matrix[: len(rows)].multiply(scales).tocsc()
    return np.array([_products(scaled[:, block.columns]) for block in blocks])


def _products(rows: Any) -> np.ndarray:
    if rows.nnz > rows.shape[0] * rows.shape[1] / 10:
        return np.asarray((dense := rows.toarray()) @ dense.T)
    return np.asarray((rows @ rows.T).toarray())


def _centred(kernel: np.ndarray) -> np.ndarray:
    means = kernel.mean(axis=0)
    return np.asarray(kernel - means - means[:, None] + means.mean())
