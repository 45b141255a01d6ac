"""The GHCN-Daily station that stands for each of the papers' and CME's cities."""

import re
import unicodedata
from dataclasses import dataclass
from difflib import get_close_matches

from ...runtime.errors import InputError


@dataclass(frozen=True)
class City:
    """`name` is what a user types. `cme` says whether CME's contracts use this site."""

    name: str
    station_id: str
    site: str
    cme: bool = False


CITIES = (
    City("akron", "USW00014895", "Akron-Canton Airport"),
    City("amsterdam", "NLE00152485", "Schiphol Airport", cme=True),
    City("atlanta", "USW00013874", "Hartsfield-Jackson Airport", cme=True),
    City("baltimore", "USW00093721", "Baltimore-Washington Airport"),
    City("boston", "USW00014739", "Logan Airport", cme=True),
    City("burbank", "USW00023152", "Burbank-Glendale-Pasadena Airport", cme=True),
    City("cape-hatteras", "USW00093729", "Billy Mitchell Airport"),
    City("cheyenne", "USW00024018", "Cheyenne Airport"),
    City("chicago", "USW00094846", "O'Hare Airport", cme=True),
    City("cincinnati", "USW00093814", "Cincinnati/Northern Kentucky Airport", cme=True),
    City("cleveland", "USW00014820", "Hopkins Airport"),
    City("colorado-springs", "USW00093037", "Colorado Springs Municipal Airport"),
    City("dallas", "USW00003927", "Dallas-Fort Worth Airport", cme=True),
    City("des-moines", "USW00014933", "Des Moines Airport"),
    City("detroit", "USW00094847", "Detroit Metro Airport"),
    City("hamburg", "GM000010147", "Fuhlsbuettel Airport"),
    City("houston", "USW00012960", "Intercontinental Airport", cme=True),
    City("indianapolis", "USW00093819", "Indianapolis Airport"),
    City("jacksonville", "USW00013889", "Jacksonville Airport"),
    City("kansas-city", "USW00003947", "Kansas City International Airport"),
    City("las-vegas", "USW00023169", "McCarran Airport", cme=True),
    City("little-rock", "USW00013963", "Adams Field"),
    City("los-angeles", "USW00023174", "Los Angeles International Airport"),
    City("louisville", "USW00093821", "Louisville International Airport"),
    City("marseille", "FR000007650", "Marignane Airport"),
    City("melbourne", "ASN00086282", "Melbourne Airport, Australia"),
    City("minneapolis", "USW00014922", "Minneapolis-St Paul Airport", cme=True),
    City("nashville", "USW00013897", "Nashville Airport"),
    City("new-york", "USW00014732", "LaGuardia Airport", cme=True),
    City("new-york-central-park", "USW00094728", "Central Park"),
    City("paris", "FRM00007149", "Orly Airport", cme=True),
    City("philadelphia", "USW00013739", "Philadelphia International Airport", cme=True),
    City("phoenix", "USW00023183", "Sky Harbor Airport"),
    City("portland", "USW00024229", "Portland International Airport, Oregon", cme=True),
    City("potsdam", "GM000003342", "Potsdam"),
    City("raleigh", "USW00013722", "Raleigh-Durham Airport"),
    City("sacramento", "USW00023232", "Executive Airport", cme=True),
    City("salt-lake-city", "USW00024127", "Salt Lake City Airport"),
    City("st-louis", "USW00013994", "Lambert Airport"),
    City("tampa", "USW00012842", "Tampa International Airport"),
    City("tucson", "USW00023160", "Tucson International Airport"),
    City("washington", "USW00013743", "Reagan National Airport"),
)

# These have no confirmed long, current record. Listing them avoids suggesting another city.
WITHOUT_ENTRY = (
    *("arkona", "basel", "berlin", "bilbao", "bourges", "caceres", "castricum", "de-kooy", "delft"),
    *("essen", "gorlitz", "ljubljana", "london", "luxembourg", "oberstdorf", "osaka", "perpignan"),
    *("regensburg", "santiago", "strijen", "texel", "tokyo"),
)

_ALIASES = {
    "dallas-fort-worth": "dallas",
    "kansas": "kansas-city",
    "laguardia": "new-york",
    "marseilles": "marseille",
    "new-york-city": "new-york",
    "saint-louis": "st-louis",
    "washington-dc": "washington",
}
# A country, a network, and eight characters that the network chooses.
_ID = re.compile(r"(?:GHCND:)?([A-Z]{2}[A-Z0-9](?=.*\d)[A-Z0-9_-]{8})(?:\.DLY)?", re.ASCII)
_ASK_FOR_ID = (
    "Any station can be fetched by its 11-character id from NOAA's ghcnd-stations.txt, such as "
    "USW00013874."
)


def find_city(text: str) -> City:
    """The city of this name, however it is spaced or capitalised. An id is its own name."""
    letters = _letters(text)
    known = {_letters(city.name): city for city in CITIES}
    known |= {_letters(other): known[_letters(name)] for other, name in _ALIASES.items()}
    if letters in known:
        return known[letters]
    if match := _ID.fullmatch(text.strip().upper()):
        site = next((city.site for city in CITIES if city.station_id == match[1]), "")
        return City(match[1], match[1], site)
    absent = {_letters(name): name for name in WITHOUT_ENTRY}
    if letters in absent:
        raise InputError(
            f"{absent[letters]} has no entry, as no long, current GHCN-Daily record is confirmed "
            f"for it. Download it from its national provider. {_ASK_FOR_ID}"
        )
    near = get_close_matches(letters, known, n=1, cutoff=0.7)
    guess = f" Did you mean {known[near[0]].name!r}?" if near else ""
    raise InputError(
        f"Unknown station {text!r}.{guess} `evoray fetch --list` shows the names; quote one that "
        f"has spaces. {_ASK_FOR_ID}"
    )


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))
