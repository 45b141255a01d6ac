from .chart import Axis as Axis
