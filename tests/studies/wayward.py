"""Plug-ins that note the process of each call, and go wrong where `orders.json` tells them to."""

import ctypes
import json
import os
import sys
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np

from evoray.baselines.climatology import Climatology
from evoray.problems.rainfall.gp import RainGP
from evoray.weather import DataError

HERE = Path(__file__).parent


def visit(place, station=""):
    """Note the call and obey any order for it. Returns the order."""
    with (HERE / "calls.txt").open("a") as file:
        file.write(f"{place} {os.getpid()}\n")
    order = json.loads((HERE / "orders.json").read_text()).get(f"{place} {station}".strip())
    if order == "crash":
        ctypes.string_at(0)
    if order == "hang":
        threading.Event().wait()
    if order == "exit":
        sys.exit(0)
    if order == "refuse":
        raise DataError(f"{station} is too dry")
    return order


class Spoilt:
    """A forecaster that can be ordered to give a value that is not finite on its second day."""

    def __init__(self, model):
        self._model, self.target = model, model.target
        self.describe, self.stored = model.describe, model.stored

    def forecast(self, station, period):
        order, forecast = visit("forecast", station.name), self._model.forecast(station, period)
        second = np.arange(len(forecast.days)) == 1
        if order in ("nan", "inf"):
            return replace(forecast, predicted=np.where(second, float(order), forecast.predicted))
        if order == "band":
            ends = [forecast.predicted, np.where(second, np.inf, forecast.predicted)]
            return replace(forecast, band=np.column_stack(ends))
        return forecast.take(~second) if order == "skip" else forecast


class Fitted(Climatology):
    @classmethod
    def fit(cls, history, train, settings):
        visit("fit", history.name)
        return Spoilt(Climatology.fit(history, train, settings))


class Evolved(RainGP):
    @classmethod
    def training_matrix(cls, history, train, settings):
        visit("table", history.name)
        return super().training_matrix(history, train, settings)

    def evaluate(self, population):
        useless = visit("fitness") == "nan"
        return np.full(len(population), np.nan) if useless else super().evaluate(population)

    def model(self, archive, history, train):
        visit("fit", history.name)
        return Spoilt(super().model(archive, history, train))
