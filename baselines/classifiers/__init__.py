"""Classifiers on plain arrays, which know nothing of weather. Each is stored as its numbers."""

from .choice import AnyClassifier, ClassifierSettings, fit_classifier

__all__ = ["AnyClassifier", "ClassifierSettings", "fit_classifier"]
