"""Clustering texts' vectors: smooth them over their neighbours' graph, then Ward's method.

The constants come from validation on intents and news, with 6 to 150 labels.
"""

import numpy as np
from scipy import sparse
from scipy.cluster import hierarchy
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import squareform

from textfst.features.cosine import by_cosines, nearest, unit_rows
from textfst.runtime.parallel import one_blas_thread

MOST_GROUPS = 1000
# Only this many vectors are clustered, because memory grows with the square of their number. Each
# of the rest joins the group of its nearest neighbours.
_SAMPLE = 5000
_NEIGHBOURS, _SMOOTHINGS = 7, 4  # More of either blur small groups into large ones.
_REFINEMENTS = 20
# The number of groups is chosen by the modularity of a graph with this many links from each vector.
# Fewer links, or a higher resolution, give more groups.
_LINKS, _RESOLUTION = 20, 2.0
_COUNTS_TRIED, _MOST_FOUND, _FEWEST_IN_A_GROUP = 60, 200, 5


def group_vectors(vectors: np.ndarray, count: int | None, n_jobs: int | None) -> np.ndarray:
    """Each vector's group, from 0. The vectors must have unit length, and be in a random order."""
    sample, rest = vectors[:_SAMPLE], vectors[_SAMPLE:]
    if len(sample) == 1:
        return np.zeros(1, int)
    # Among few texts, as many neighbours would reach into every group.
    reach = min(_NEIGHBOURS, max(len(sample) // (2 * (count or 4)), 1))
    graph = _neighbours(sample, sample, reach, n_jobs)
    graph, smooth = graph + graph.T, sample
    for _ in range(_SMOOTHINGS):
        smooth = graph @ smooth / graph.sum(axis=1)[:, None].clip(1)
    smooth = unit_rows(smooth)
    distances = np.vstack(
        by_cosines(smooth, smooth, lambda c: np.sqrt((2 - 2 * c).clip(0)), n_jobs)
    )
    merges = hierarchy.ward(squareform(distances, checks=False))
    groups = _refined(smooth, _cut(merges, count or _likeliest_count(merges, sample, n_jobs)))
    if not len(rest):
        return groups
    votes = _neighbours(rest, sample, _NEIGHBOURS, n_jobs) @ members_of(groups).T
    return np.append(groups, votes.argmax(axis=1))


def members_of(groups: np.ndarray) -> sparse.csr_array:
    """The indicator matrix, with a row for each group and a column for each vector."""
    return sparse.csr_array((np.ones(len(groups), np.float32), (groups, np.arange(len(groups)))))


def _neighbours(
    vectors: np.ndarray, others: np.ndarray, count: int, n_jobs: int | None
) -> sparse.csr_array:
    places = nearest(vectors, others, count, n_jobs)[0]
    indptr = np.arange(len(vectors) + 1) * places.shape[1]
    cells = np.ones(places.size, np.float32), places.ravel(), indptr
    return sparse.csr_array(cells, (len(vectors), len(others)))


def _cut(merges: np.ndarray, count: int) -> np.ndarray:
    """Cut the dendrogram into exactly ``count`` groups. SciPy gives fewer where distances tie."""
    size = len(merges) + 1
    children = merges[: size - count, :2].astype(int).ravel()
    links = np.ones(len(children)), (children, size + np.arange(len(children)) // 2)
    nodes = size + len(children) // 2
    return connected_components(sparse.csr_array(links, (nodes, nodes)), directed=False)[1][:size]


@one_blas_thread()
def _likeliest_count(merges: np.ndarray, vectors: np.ndarray, n_jobs: int | None) -> int:
    """The lower of the counts that modularity and the silhouette prefer.

    Each alone splits some kind of group too finely.
    """
    most = min(_MOST_FOUND, len(vectors) // _FEWEST_IN_A_GROUP)
    if most < 2:
        return 1
    cuts = {k: _cut(merges, k) for k in np.geomspace(2, most, _COUNTS_TRIED).round().astype(int)}
    graph = _neighbours(vectors, vectors, min(_LINKS, most), n_jobs)
    by_links = max(cuts, key=lambda count: _modularity(graph + graph.T, cuts[count]))
    return int(min(by_links, max(cuts, key=lambda count: _silhouette(vectors, cuts[count]))))


def _modularity(graph: sparse.csr_array, groups: np.ndarray) -> float:
    """The graph's modularity, with the resolution of Reichardt and Bornholdt (2006)."""
    members = members_of(groups)
    links = members @ graph @ members.T / graph.sum()
    return float(links.diagonal().sum() - _RESOLUTION * np.square(links.sum(axis=1)).sum())


def _silhouette(vectors: np.ndarray, groups: np.ndarray) -> float:
    """Rousseeuw's mean silhouette, by cosine distance.

    A mean cosine is a dot product with a mean vector, so no table of all pairs is needed.
    """
    sizes, own = np.bincount(groups), (np.arange(len(groups)), groups)
    distances = 1 - vectors @ (members_of(groups) @ vectors).T / sizes
    inside = distances[own] * sizes[groups] / (sizes[groups] - 1).clip(1)
    distances[own] = np.inf
    outside = distances.min(axis=1)
    return float(
        np.mean((sizes[groups] > 1) * (outside - inside) / np.maximum(inside, outside).clip(1e-9))
    )


@one_blas_thread()
def _refined(vectors: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Improve the groups by steps of k-means, for as long as every group keeps a member."""
    for _ in range(_REFINEMENTS):
        centres = members_of(groups) @ vectors / np.bincount(groups).astype(np.float32)[:, None]
        nearer = (2 * vectors @ centres.T - np.square(centres).sum(axis=1)).argmax(axis=1)
        if (nearer == groups).all() or len(np.unique(nearer)) < len(centres):
            break
        groups = nearer
    return groups
