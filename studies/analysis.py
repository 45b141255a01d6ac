"""The facade's names that live in `results`. Its lazy loader reaches only into this package."""

from ..results.comparison.comparing import compare as compare
from ..results.comparison.result import Comparison as Comparison
from ..results.report import Report as Report
from ..results.report import report as report
