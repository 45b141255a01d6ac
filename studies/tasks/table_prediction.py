"""Predictions of a stored table model."""

from .table_model import predict_rows as predict_rows
