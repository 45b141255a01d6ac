"""M5' model trees and M5 rules, two baseline models of the rainfall papers."""

from .induction import M5Settings as M5Settings
from .models import M5P as M5P
from .models import M5R as M5R
