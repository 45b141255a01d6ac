"""The wavelet network of Alexandridis, Kampouridis and Cramer (2017), section 3.3."""

from .model import Wavelet as Wavelet
