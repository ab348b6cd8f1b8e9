"""Figures of merit of a classifier."""

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from skfda_robust._families.classes import all_classes, log_probabilities
from skfda_robust._inputs.response import Response
from skfda_robust._typing import Array


class ClassFigures:
    """Figures of merit of a classifier, from `MultiFunctionalClassifier.validate`.

    Replicate scans count as one sample, and share its weight equally. A figure that the data leave
    undefined, such as the sensitivity for a class that no sample has, is NaN.

    Attributes
    ----------
    n : int
        The number of samples.
    accuracy : float
        The share of the samples that are classified correctly.
    balanced_accuracy : float
        The mean sensitivity of the classes that are present.
    log_loss : float
        Minus the mean logarithm of the probability of the observed class.
    auc : float
        The area under the ROC curve. With more than two classes it is the mean, over the classes
        present, of the area for that class against all others.
    sensitivity : pandas.Series
        By class, the share of its members that are assigned to it.
    specificity : pandas.Series
        By class, the share of the other samples that are not assigned to it.
    confusion : pandas.DataFrame
        The number of samples by observed class (rows) and predicted class (columns).
    kept : ClassFigures or None
        In cross-validation, the same figures without the samples that the fit set aside.

    See Also
    --------
    Figures : The figures of a regression.
    skfda_robust.plot.roc : Plot the ROC curve.

    Examples
    --------
    >>> from skfda_robust import SIMPLS, MultiFunctionalClassifier, datasets
    >>> data = datasets.make_regression(60, n_points=50, random_state=0)
    >>> model = MultiFunctionalClassifier(component=SIMPLS(3)).fit(data.X, data.y > 0)
    >>> figures = model.validate()
    >>> figures.confusion.shape, figures.auc > 0.8
    ((2, 2), True)
    """

    def __init__(
        self,
        observed: Array,
        predicted: Array,
        response: Response,
        title: str,
        kept: "ClassFigures | None" = None,
        replicates: Array | None = None,
    ) -> None:
        codes = np.arange(len(observed)) if replicates is None else replicates
        weights, members = 1 / np.bincount(codes)[codes], all_classes(observed)
        logs, names = log_probabilities(predicted), pd.Index(response.classes)
        counts = (members.T * weights @ np.eye(len(names))[logs.argmax(axis=1)]).round(9)
        self.n, self.kept, self._title = len(np.unique(codes)), kept, title
        counts = counts if (counts % 1).any() else counts.astype(int)
        self.confusion = pd.DataFrame(counts, names.rename("observed"), names.rename("predicted"))
        right, sizes = pd.Series(counts.diagonal(), names.rename("class")), counts.sum(axis=1)
        self.sensitivity = (right / sizes).rename("sensitivity")
        self.specificity = (1 - (counts.sum(axis=0) - right) / (self.n - sizes)).rename(
            "specificity"
        )
        self.accuracy = float(right.sum() / self.n)
        self.balanced_accuracy = float(self.sensitivity.mean())
        self.log_loss = float(-weights @ np.vecdot(members, logs) / self.n)
        self._roc = _roc_curves(members, logs, weights, names)
        areas = [np.trapezoid(true, false) for false, true in self._roc.values()]
        self.auc = float(np.mean(areas)) if areas else np.nan

    def to_dataframe(self) -> pd.DataFrame:
        """Give the figures of each class as a table.

        Returns
        -------
        DataFrame
            It has a row for each class, with its number of samples, sensitivity and specificity.

        See Also
        --------
        MultiFunctionalClassifier.held_out_ : The cross-validated prediction of each sample.

        Examples
        --------
        >>> from skfda_robust import SIMPLS, MultiFunctionalClassifier, datasets
        >>> data = datasets.make_regression(60, n_points=50, random_state=0)
        >>> model = MultiFunctionalClassifier(component=SIMPLS(3)).fit(data.X, data.y > 0)
        >>> model.validate().to_dataframe().columns.tolist()
        ['n', 'sensitivity', 'specificity']
        """
        sizes = self.confusion.sum(axis=1).round().astype(int).rename("n").rename_axis("class")
        return pd.concat([sizes, self.sensitivity, self.specificity], axis=1)

    def __repr__(self) -> str:
        return f"{self._title}\n{self._overall()}\n{self._formatted().to_string()}"

    def _repr_html_(self) -> str:
        return f"<p>{self._title}<br>{self._overall()}</p>{self._formatted().to_html(border=0)}"

    def _overall(self) -> str:
        return (
            f"accuracy {self.accuracy:.1%}, balanced {self.balanced_accuracy:.1%}, "
            f"log loss {self.log_loss:.3g}{f', AUC {self.auc:.3f}' * bool(self._roc)}"
        )

    def _formatted(self) -> pd.DataFrame:
        table = self.to_dataframe()
        rates = table[["sensitivity", "specificity"]].map("{:.1%}".format).replace("nan%", "–")
        counts = self.confusion.map("{:.4g}".format).rename(columns="as {}".format)
        return pd.concat([table[["n"]], rates, counts], axis=1).rename_axis(None)


def _roc_curves(
    members: Array, logs: Array, weights: Array, names: pd.Index
) -> dict[object, tuple[Array, Array]]:
    """Give the ROC curve of each class that some of the samples, but not all, belong to."""
    from sklearn.metrics import roc_curve

    curves = {}
    for k in range(len(names) == 2, len(names)):
        if 0 < members[:, k].sum() < len(members):
            # Log-odds still rank the samples where probabilities round to 1.
            log_odds = logs[:, k] - logsumexp(np.delete(logs, k, axis=1), axis=1)
            curves[names[k]] = roc_curve(members[:, k], log_odds, sample_weight=weights)[:2]
    return curves
