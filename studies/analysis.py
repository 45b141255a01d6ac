"""The public names that live in `results`, since the lazy loader imports only this package."""

from ..results.comparison.comparing import compare as compare
from ..results.comparison.result import Comparison as Comparison
from ..results.report.reporting import Report as Report
from ..results.report.reporting import report as report
