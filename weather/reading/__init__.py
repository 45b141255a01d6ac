"""One reader for daily station data, as providers publish it and as people save it.

    file → sheets → header and profile → cells by station → days and values → joined station

`providers.py` and `noaa.py` hold all that is particular to a provider.
"""

from .options import ReadOptions
from .station_files import StationFiles, name_of, read_station

__all__ = ["ReadOptions", "StationFiles", "name_of", "read_station"]
