"""``FSTClassifier``: the model as a scikit-learn estimator, for any matrix of numbers."""

import numbers
import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse, special
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_array
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.multiclass import check_classification_targets, type_of_target
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data

from textfst.errors import InputError
from textfst.glm.link import SkewT
from textfst.glm.objective import Design, Setting, Solution, Solver, Target
from textfst.glm.solvers.registry import SOLVERS, check_solver
from textfst.runtime.parallel import run_tasks

# A SQUAREM cycle costs three EM steps or more, which pays only when many steps are needed.
_ACCELERATE_BELOW = 1e-3


class FSTClassifier(ClassifierMixin, BaseEstimator):
    """Sparse Bayesian GLM with a skew Student-t link, one-vs-rest over labels.

    From Eyheramendy and Madigan, "A flexible Bayesian generalized linear model for dichotomous
    response data with an application to text categorization".

    Parameters
    ----------
    df : float, default=8
        Degrees of freedom of the link (the paper's v). 8 is close to logit; ``inf`` is probit.
    skew : float, default=1.0
        Skew of the link (δ). 1 is symmetric.
    gamma : float, default=0.1
        The Laplace prior costs ``sqrt(gamma) * |coef|``.
    l2 : float, default=0.0
        The ridge term costs ``l2 / 2 * coef**2``.
    solver : {"newton", "em"}, default="newton"
        EM is the paper's algorithm, and takes at most 2,000 features.
    tol : float, optional
        Newton stops when the violation of the optimality conditions, relative to the prior's
        gradient, falls below this (default 1e-4). EM stops when the weights change by less than
        this share (default 1e-6; the paper uses 0.005).
    max_iter : int, default=500
        The most iterations for each label. A fit that reaches it gives a ``ConvergenceWarning``.
    n_jobs : int, default=1
        Threads over labels; -1 is all cores. The result does not depend on it.
    class_weight : dict or "balanced", optional
        Weights of classes. For an indicator ``y``, of 0 and 1 within each label.
    prior_scale : array of shape (n_features,) or (n_labels, n_features), optional
        The scale of each weight's prior. Above 1 shrinks it less, and 0 leaves the feature out.
    warm_start : bool, default=False
        Start Newton from the previous fit, as along a path of priors.
    accelerate : bool or "auto", default="auto"
        Speed EM up with SQUAREM. "auto" does so when ``tol`` is under 0.001.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The classes, sorted. For an indicator ``y``, the numbers of its columns.
    coef_ : ndarray of shape (n_labels, n_features)
        One row for binary data. The score is ``X @ coef_.T + intercept_``.
    intercept_ : ndarray of shape (n_labels,)
        Each label's intercept, which has no prior.
    n_iter_ : ndarray of shape (n_labels,)
        The iterations that each label's fit took.
    n_features_in_ : int
        The number of columns seen by ``fit``.

    Examples
    --------
    >>> from textfst import FSTClassifier
    >>> X = [[2, 1, 0], [3, 0, 0], [0, 1, 2], [0, 0, 3]]
    >>> model = FSTClassifier().fit(X, ["sport", "sport", "money", "money"])
    >>> model.predict([[1, 1, 0]]).tolist()
    ['sport']

    The Laplace prior sets the weight of the useless second feature to exactly zero.

    >>> (model.coef_ != 0).tolist()
    [[True, False, True]]
    """

    def __init__(
        self,
        df: float = 8,
        skew: float = 1.0,
        gamma: float = 0.1,
        l2: float = 0.0,
        solver: str = "newton",
        tol: float | None = None,
        max_iter: int = 500,
        n_jobs: int | None = 1,
        class_weight: dict[Any, float] | str | None = None,
        prior_scale: ArrayLike | None = None,
        warm_start: bool = False,
        accelerate: bool | str = "auto",
    ) -> None:
        self.df = df
        self.skew = skew
        self.gamma = gamma
        self.l2 = l2
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.class_weight = class_weight
        self.prior_scale = prior_scale
        self.warm_start = warm_start
        self.accelerate = accelerate

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> Self:
        """Find the posterior mode of each label's weights.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The features.
        y : array-like of shape (n_samples,) or (n_samples, n_labels)
            Each row's class, or a 0/1 indicator matrix of its labels.
        sample_weight : array-like of shape (n_samples,), optional
            How many times each row counts.

        Returns
        -------
        self : FSTClassifier
            The fitted model.
        """
        setting, tol = Setting(self.df, self.skew, self.gamma, self.l2), self._checked_tolerance()
        X, y = validate_data(
            self, X, y, accept_sparse="csr", dtype=[np.float64, np.float32], multi_output=True
        )
        weight = _checked_weights(sample_weight, X.shape[0])
        check_classification_targets(y)
        if multilabel := type_of_target(y) == "multilabel-indicator":
            columns = sparse.csc_array(y > 0)
            members = np.split(columns.indices, columns.indptr[1:-1])
            classes, within_labels = np.arange(y.shape[1]), self.class_weight
        else:
            (classes, members), within_labels = _one_vs_rest(y), None
            weight = _reweighted(weight, self.class_weight, np.ravel(y))
        design = Design(X)
        problem = _Problem(
            SOLVERS[self.solver](design),
            setting,
            weight,
            within_labels,
            tol,
            int(self.max_iter),
            tol < _ACCELERATE_BELOW if self.accelerate == "auto" else bool(self.accelerate),
        )
        shape = (len(members), design.n_features)
        tasks = zip(members, self._checked_scales(shape), self._starts(shape), strict=True)

        coef, intercept, n_iter = np.zeros(shape), np.zeros(shape[0]), np.zeros(shape[0], int)
        unconverged = 0
        for k, solution in enumerate(run_tasks(_Problem.solve, problem, tasks, self.n_jobs)):
            coef[k], intercept[k], n_iter[k] = solution.coef, solution.intercept, solution.n_iter
            unconverged += not solution.converged
        self.classes_, self.coef_, self.intercept_, self.n_iter_ = classes, coef, intercept, n_iter
        self._link: SkewT = setting.link
        self._multilabel = multilabel
        if unconverged:
            warnings.warn(
                f"{unconverged} of {shape[0]} fits stopped short of tol={tol:g}, within "
                f"max_iter={self.max_iter}. Raise max_iter or tol, or strengthen the prior.",
                ConvergenceWarning,
                stacklevel=2,
            )
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """Compute each label's score, less the link's median.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The features.

        Returns
        -------
        ndarray of shape (n_samples, n_labels), or (n_samples,) for two classes
            Positive where the label is likelier than not. With two classes, the label
            is ``classes_[1]``.
        """
        scores = self._scores(X) - self._link.median
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def predict(self, X: Any) -> np.ndarray:
        """Predict each row's class, or its labels.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The features.

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_labels)
            The likeliest class or, if ``y`` was an indicator matrix, 1 for each label whose
            probability exceeds a half.
        """
        decisions = self.decision_function(X)
        if self._multilabel:
            return (decisions > 0).astype(int)
        return self.classes_[(decisions > 0) * 1 if decisions.ndim == 1 else decisions.argmax(1)]

    def predict_proba(self, X: Any) -> np.ndarray:
        """Estimate probabilities, which are the link's cdf at each score.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The features.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            In the order of ``classes_``. Each row sums to 1, unless ``y`` was an indicator matrix.
        """
        return np.exp(self.predict_log_proba(X))

    def predict_log_proba(self, X: Any) -> np.ndarray:
        """Estimate log-probabilities, which stay accurate where probabilities underflow.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The features.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            The natural logarithm of ``predict_proba``.
        """
        scores = self._scores(X)
        positive = self._link.logcdf(scores)
        if self._multilabel:
            return positive
        if scores.shape[1] == 1:
            return np.hstack([self._link.mirrored().logcdf(-scores), positive])
        return special.log_softmax(positive, axis=1)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.classifier_tags.multi_label = True
        return tags

    def _scores(self, X: Any) -> np.ndarray:
        check_is_fitted(self, "coef_")
        X = validate_data(self, X, accept_sparse=["csr", "csc"], reset=False)
        return np.asarray(X @ self.coef_.T + self.intercept_)

    def _checked_tolerance(self) -> float:
        check_solver(self.solver)
        if not (isinstance(self.max_iter, numbers.Integral) and self.max_iter >= 1):
            raise InputError(f"max_iter must be a whole number from 1, not {self.max_iter!r}.")
        if self.accelerate not in ("auto", True, False):
            raise InputError(f"accelerate must be 'auto', True or False, not {self.accelerate!r}.")
        tol = SOLVERS[self.solver].default_tol if self.tol is None else self.tol
        if not (isinstance(tol, numbers.Real) and 0 <= tol < np.inf):
            raise InputError(f"tol must be a finite number, 0 or more, not {self.tol!r}.")
        return float(tol)

    def _checked_scales(self, shape: tuple[int, int]) -> np.ndarray:
        scales = np.asarray(1.0 if self.prior_scale is None else self.prior_scale)
        if scales.shape not in ((), shape[1:], shape):
            raise InputError(f"prior_scale must have shape {shape[1:]} or {shape}: {scales.shape}.")
        if not (scales.dtype.kind in "biuf" and np.isfinite(scales).all() and scales.min() >= 0):
            raise InputError("prior_scale must hold finite numbers, 0 or more.")
        return np.broadcast_to(scales, shape)

    def _starts(self, shape: tuple[int, int]) -> list[Solution | None]:
        if self.warm_start and hasattr(self, "coef_") and self.coef_.shape == shape:
            return [Solution(*pair) for pair in zip(self.coef_, self.intercept_, strict=True)]
        return [None] * shape[0]


@dataclass(frozen=True)
class _Problem:
    """What the labels of one fit share."""

    solver: Solver
    setting: Setting
    weight: np.ndarray
    class_weight: Any  # The weights of 0 and 1 within each label of an indicator matrix.
    tol: float
    max_iter: int
    accelerate: bool

    def solve(self, task: tuple[np.ndarray, np.ndarray, Solution | None]) -> Solution:
        members, scale, start = task
        y = np.zeros(len(self.weight), int)
        y[members] = 1
        target = Target.of(y, len(scale), _reweighted(self.weight, self.class_weight, y), scale)
        [solution] = self.solver.solve(
            target, [self.setting], self.tol, self.max_iter, self.accelerate, start
        )
        return solution


def _one_vs_rest(y: Any) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the classes, and the positive rows of each binary problem."""
    classes, codes = np.unique(column_or_1d(y, warn=True), return_inverse=True)
    if len(classes) < 2:
        raise InputError(f"y holds only one class, {classes[0]}. Give examples of two or more.")
    fitted = [1] if len(classes) == 2 else range(len(classes))
    return classes, [np.flatnonzero(codes == code) for code in fitted]


def _checked_weights(sample_weight: ArrayLike | None, n_rows: int) -> np.ndarray:
    if sample_weight is None:
        return np.ones(n_rows)
    if isinstance(sample_weight, numbers.Real):
        sample_weight = np.full(n_rows, sample_weight)
    weight = check_array(sample_weight, ensure_2d=False, dtype=float, input_name="sample_weight")
    if weight.shape != (n_rows,):
        raise InputError(f"sample_weight must have shape {(n_rows,)}, not {weight.shape}.")
    if (weight < 0).any() or not weight.any():
        raise InputError("sample_weight must not be negative, nor all zero.")
    return weight


def _reweighted(weight: np.ndarray, class_weight: Any, y: np.ndarray) -> np.ndarray:
    """Multiply each row's weight by that of its class."""
    if class_weight is None:
        return weight
    if class_weight == "balanced":
        codes = np.unique(y, return_inverse=True)[1]
        totals = np.bincount(codes, weight)
        mean_total = weight.sum() / np.count_nonzero(totals)
        return weight * (mean_total / np.where(totals > 0, totals, 1)[codes])
    factors = compute_sample_weight(class_weight, y)
    if not (np.isfinite(factors).all() and (factors >= 0).all() and (factors * weight).any()):
        raise InputError("class_weight must be finite, not negative, and leave some rows a weight.")
    return weight * factors
