"""scikit-learn's estimator protocol.

Inheriting ``BaseEstimator`` would import scikit-learn, which takes longer than all the rest of
loading a model and labelling a text.
"""

import inspect
from typing import Any, Self

from textfst.errors import InputError


class Estimator:
    """A text classifier whose parameters are the arguments of its ``__init__``."""

    _metadata_request: Any  # scikit-learn's ``clone`` copies the attribute of this name.

    @classmethod
    def _defaults(cls) -> dict[str, Any]:
        return {name: given.default for name, given in inspect.signature(cls).parameters.items()}

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Get the estimator's parameters.

        Parameters
        ----------
        deep : bool, default=True
            Accepted for scikit-learn's sake. No parameter is itself an estimator.

        Returns
        -------
        dict
            Each argument of the constructor, with its value.
        """
        return {name: getattr(self, name) for name in self._defaults()}

    def set_params(self, **params: Any) -> Self:
        """Set some of the estimator's parameters, for the next ``fit``.

        Parameters
        ----------
        **params
            Arguments of the constructor, with their new values.

        Returns
        -------
        self
            The estimator.
        """
        known = self._defaults()
        for name, value in params.items():
            if name not in known:
                raise InputError(f"There is no parameter {name!r}. Choose from {', '.join(known)}.")
            setattr(self, name, value)
        return self

    def get_metadata_routing(self) -> Any:
        """Say which metadata each method asks of scikit-learn's meta-estimators.

        Returns
        -------
        sklearn.utils.metadata_routing.MetadataRequest
            The requests of ``fit``, ``predict`` and ``score``.
        """
        from sklearn.utils.metadata_routing import MetadataRequest, get_routing_for_object

        if hasattr(self, "_metadata_request"):
            return get_routing_for_object(self._metadata_request)
        request = MetadataRequest(owner=type(self).__name__)
        for method in ("fit", "predict", "score"):
            for name in self._metadata_of(method):
                getattr(request, method).add_request(param=name, alias=None)
        return request

    def set_fit_request(self, **aliases: bool | str | None) -> Self:
        """Ask for arguments of ``fit`` under scikit-learn's metadata routing.

        Parameters
        ----------
        **aliases : bool, str or None
            For each argument: True to be given it, False not to be, or the name under which the
            meta-estimator receives it. With None, passing it is an error.

        Returns
        -------
        self
            The estimator.
        """
        return self._request("fit", aliases)

    def set_predict_request(self, **aliases: bool | str | None) -> Self:
        """Ask for arguments of ``predict`` under scikit-learn's metadata routing.

        Parameters
        ----------
        **aliases : bool, str or None
            For each argument: True to be given it, False not to be, or the name under which the
            meta-estimator receives it. With None, passing it is an error.

        Returns
        -------
        self
            The estimator.
        """
        return self._request("predict", aliases)

    def set_score_request(self, **aliases: bool | str | None) -> Self:
        """Ask for arguments of ``score`` under scikit-learn's metadata routing.

        Parameters
        ----------
        **aliases : bool, str or None
            For each argument: True to be given it, False not to be, or the name under which the
            meta-estimator receives it. With None, passing it is an error.

        Returns
        -------
        self
            The estimator.
        """
        return self._request("score", aliases)

    def _request(self, method: str, aliases: dict[str, bool | str | None]) -> Self:
        from sklearn import get_config
        from sklearn.utils.metadata_routing import UNCHANGED

        if not get_config()["enable_metadata_routing"]:
            raise RuntimeError(
                f"set_{method}_request needs sklearn.set_config(enable_metadata_routing=True)."
            )
        request = self.get_metadata_routing()
        for name, alias in aliases.items():
            if name not in self._metadata_of(method):
                raise TypeError(f"{method} takes no metadata named {name!r}.")
            if alias is not UNCHANGED:
                getattr(request, method).add_request(param=name, alias=alias)
        self._metadata_request = request
        return self

    def _metadata_of(self, method: str) -> list[str]:
        names = inspect.signature(getattr(self, method)).parameters
        return [name for name in names if name not in ("texts", "labels")]

    def __repr__(self) -> str:
        changed = (
            f"{name}={shown if len(shown) <= 60 else '...'}"
            for name, default in self._defaults().items()
            if (shown := repr(getattr(self, name))) != repr(default)
        )
        return f"{type(self).__name__}({', '.join(changed)})"

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import ClassifierTags, InputTags, Tags, TargetTags

        return Tags(
            estimator_type="classifier",
            target_tags=TargetTags(required=True),
            classifier_tags=ClassifierTags(multi_label=True),
            input_tags=InputTags(one_d_array=True, two_d_array=False, string=True),
        )
