"""A plug-in whose best settings are known: climatology, spoilt by how far they lie from those."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field, model_validator

from evoray.baselines.climatology import Climatology, ClimatologySettings

FITS = Path(__file__).with_name("fits.txt")
KILL = Path(__file__).with_name("kill.txt")


class PlantedSettings(ClimatologySettings):
    dial: float = Field(default=0.1, ge=0, le=1)
    gear: int = Field(default=1, ge=0, le=9)
    shape: Literal["flat", "round", "broken"] = "flat"
    band: tuple[float, float] = (0, 1)

    @model_validator(mode="after")
    def _in_order(self):
        if self.band[0] > self.band[1]:
            raise ValueError("band must rise")
        return self


class Planted(Climatology):
    """It is best at dial 0.7, gear 6 and the round shape."""

    Settings = PlantedSettings

    @classmethod
    def fit(cls, history, train, settings, seed):
        with FITS.open("a") as file:
            file.write(".")
        if KILL.exists() and FITS.stat().st_size == int(KILL.read_text()):
            os.kill(os.getpid(), 9)
        if settings.shape == "broken":
            raise ZeroDivisionError("no luck")
        miss = abs(settings.dial - 0.7) + abs(settings.gear - 6) / 9 + (settings.shape != "round")
        noise = np.random.default_rng([seed, settings.gear, round(1e6 * settings.dial)]).normal()
        usual = Climatology.fit(history, train, settings)
        constant, *rest = usual.coefficients
        return replace(usual, coefficients=(constant + 100 + 100 * miss + 2 * noise, *rest))
