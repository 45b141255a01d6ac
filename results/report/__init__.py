"""One self-contained HTML page for a run, a sweep or a price."""

from .reporting import Report as Report
from .reporting import report as report
