"""The classifiers by name, with the settings of Table 5 of Cramer, Kampouridis and Freitas."""

import warnings
from typing import Annotated

import numpy as np
from pydantic import BaseModel, Field

from ...weather import Floats
from .classifier import Labels, OneClass
from .normal_classes import NaiveBayes, QuadraticDiscriminant
from .rbf import RBFClassifier
from .ripper import Ripper, RuleList
from .svm import SVMClassifier

AnyClassifier = Annotated[
    OneClass | SVMClassifier | RBFClassifier | RuleList | QuadraticDiscriminant | NaiveBayes,
    Field(discriminator="kind"),
]

_SEED = 1


class ClassifierSettings(BaseModel):
    """Each setting is for the classifier that it is named after."""

    svm_cost: float = Field(
        default=0.85, ge=1e-6, le=1e4, description="The SVM's cost C of an error"
    )
    svm_gamma: float = Field(
        default=0.34, ge=1e-6, le=1e4, description="The kernel's gamma, on inputs scaled to 0-1"
    )
    rbf_clusters: int = Field(default=2, ge=1, le=200, description="Gaussian units for each class")
    rbf_min_deviation: float = Field(
        default=28.3, ge=1e-6, le=1000, description="A unit's least width, on standardised inputs"
    )
    rbf_ridge: float = Field(
        default=0.541, ge=1e-8, le=1e6, description="Penalty on the squared logistic weights"
    )
    ripper_min_rows: float = Field(
        default=7.01, ge=1, description="Rows that a rule must cover while it grows"
    )
    ripper_prune: bool = Field(default=False, description="Whether rules are pruned and optimised")
    ripper_folds: int = Field(
        default=4, ge=2, le=100, description="With pruning, one fold prunes and the rest grow"
    )
    ripper_passes: int = Field(
        default=3, ge=0, le=100, description="With pruning, the passes of optimisation"
    )


def fit_classifier(
    name: str, rows: Floats, labels: Labels, settings: ClassifierSettings
) -> AnyClassifier:
    """Fit a classifier. Its seed is fixed, so the same rows give the same result."""
    # Only libraries that are loaded already obey the limit on threads.
    import sklearn  # noqa: F401
    from threadpoolctl import threadpool_limits

    needed = rows.shape[1] + 1 if name == "qda" else 1  # a covariance needs more rows than columns
    kept = np.bincount(labels)[labels] >= needed
    if len(np.unique(labels[kept])) < 2 or not np.ptp(rows[kept], axis=0).any():
        return OneClass(classes=(int(np.bincount(labels).argmax()),))  # the commonest class
    rows, labels, rng = rows[kept], labels[kept], np.random.default_rng(_SEED)
    # The order of sums depends on the number of threads.
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        match name:
            case "svm":
                return SVMClassifier.fit(rows, labels, settings.svm_cost, settings.svm_gamma)
            case "rbf":
                units = settings.rbf_clusters, settings.rbf_min_deviation
                return RBFClassifier.fit(rows, labels, *units, settings.rbf_ridge, rng)
            case "ripper":
                folds = settings.ripper_folds if settings.ripper_prune else None
                ripper = Ripper(settings.ripper_min_rows, folds, settings.ripper_passes, rng)
                return ripper.fit(rows, labels)
            case "qda":
                return QuadraticDiscriminant.fit(rows, labels)
            case "naive-bayes":
                return NaiveBayes.fit(rows, labels)
    raise ValueError(f"{name!r} is not a classifier")
