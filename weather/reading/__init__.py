"""One reader for daily station data, as providers publish it and as people save it.

    file → sheets → header and profile → cells by station → days and values → joined station

`storage.tables` opens the files, and `providers` holds all that is particular to a provider.
"""

from .options import ReadOptions as ReadOptions
from .station_files import StationFiles as StationFiles
from .station_files import read_station as read_station
