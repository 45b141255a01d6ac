"""Classifiers on plain arrays, which know nothing of weather. Each is stored as its numbers."""

from .choice import AnyClassifier as AnyClassifier
from .choice import ClassifierSettings as ClassifierSettings
from .choice import fit_classifier as fit_classifier
