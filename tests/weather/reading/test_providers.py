"""Each provider's forms give the weather that was written in them, and their marks are honoured."""

import itertools
import json
import re

import numpy as np
import pytest

from evoray.weather import read_station
from tests.weather.reading.specimens import (
    METRIC,
    TENTHS,
    US,
    US_AS_METRIC,
    assert_holds,
    refusal,
    save,
    table,
    told,
)

ID = "USW00099999"
ACCESS = (
    "STATION,DATE,LATITUDE,LONGITUDE,ELEVATION,NAME,PRCP,PRCP_ATTRIBUTES,TMAX,TMAX_ATTRIBUTES,TMIN"
)
CDO = '"STATION","NAME","DATE","PRCP","TMAX","TMIN"'
OLD_CDO = "STATION,STATION_NAME,DATE,PRCP,TMAX,TMIN"
GSOD = "STATION,DATE,TEMP,MAX,MIN,PRCP,PRCP_ATTRIBUTES,FRSHTT"
NOWDATA = "Date\tTemperature\tHDD\tCDD\tPrecipitation\tNew Snow\tSnow Depth\nMaximum\tMinimum\tAverage\tDeparture"  # noqa: E501
KNMI = "# STN      LON(east)   NAME\n# 999:  5.180  NERGENS\n# TX : in 0.1 graden\n# STN,YYYYMMDD,   TN,   TX,   RH\n#"  # noqa: E501
BOM = "Product code,Bureau of Meteorology station number,Year,Month,Day,Rainfall amount (millimetres),Period over which rainfall was measured (days),Quality"  # noqa: E501
CANADA = '"Date/Time","Year","Month","Day","Max Temp (°C)","Max Temp Flag","Min Temp (°C)","Total Rain (mm)","Total Precip (mm)","Total Precip Flag"'  # noqa: E501
DAILY = ("time", "precipitation_sum", "temperature_2m_max", "temperature_2m_min")
METEOSTAT = "date,tavg,tmin,tmax,prcp,snow,wdir,wspd,wpgt,pres,tsun"
JMA = "ダウンロードした時刻：2020/02/03 10:00:00\n\n,東京,東京,東京,東京,東京\n年月日,降水量の合計(mm),降水量の合計(mm),最高気温(℃),最高気温(℃),最低気温(℃)\n,,,,時分,\n,,品質情報,,,"  # noqa: E501
LONG = "ID,{d:%Y%m%d},PRCP,{p},,,7,\nID,{d:%Y%m%d},SNOW,9,,,7,\nID,{d:%Y%m%d},TMAX,{x},,,7,0700\nID,{d:%Y%m%d},TMIN,{n},,,7,".replace("ID", ID)  # noqa: E501  # fmt: skip


def dly(records=TENTHS, flags="  7"):
    lines = []
    for month, days in itertools.groupby(records, lambda record: f"{record[0]:%Y%m}"):
        days = list(days)
        for at, element in enumerate(("PRCP", "TMAX", "TMIN"), 1):
            values = "".join(f"{day[at]:5}{flags}" for day in days) + "-9999   " * (31 - len(days))
            lines.append(f"{ID}{month}{element}{values}\n")
    return "".join(lines)


def commas(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text)


FORMS = {
    "dly": ("NOAA GHCN-Daily .dly", dly()),
    "dly without trailing spaces": ("NOAA GHCN-Daily .dly", re.sub(" +\n", "\n", dly(flags="   "))),
    "by station": ("NOAA GHCN-Daily", table("", LONG, TENTHS)),
    "by station, titled": ("NOAA GHCN-Daily", table("Our download,,,,,,,", LONG, TENTHS)),
    "by station, headed": (
        "NOAA GHCN-Daily",
        table("ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME", LONG, TENTHS),
    ),
    "access": (
        "NCEI access",
        table(ACCESS, ID + ',{d},1.5,2.5,9,"A, B","{p:5}",",,7","{x:5}",",,7","{n:5}"', TENTHS),
    ),
    "online metric": ("Climate Data Online", table(CDO, ID + ",A,{d},{p},{x},{n}")),
    "online standard": ("Climate Data Online", table(CDO, ID + ",A,{d},{p:.2f},{x},{n}", US)),
    "online standard, saved again": (
        "Climate Data Online",
        table(CDO.lower(), ID + ",A,{d:%m/%d/%y},{p:g},{x}.0,{n}.0", US),
    ),
    "online old": ("GHCN", table(OLD_CDO, f"GHCND:{ID}" + ",A,{d:%Y%m%d},{p},{x},{n}", TENTHS)),
    "online text, standard": (
        "GHCN",
        table(
            "STATION           STATION_NAME DATE     PRCP  TMAX  TMIN\n"
            "----------------- ------------ -------- ----- ----- -----",
            f"GHCND:{ID}" + "   A B NY US  {d:%Y%m%d} {p:<5.2f} {x:<5} {n}",
            US,
        ),
    ),
    "GSOD standard": ("GSOD", table(GSOD, "01,{d},9999.9,{x:6.1f},{n:6.1f},{p:5.2f},G,000000", US)),
    "GSOD .op standard": (
        "GSOD",
        table(
            "STN--- WBAN   YEARMODA TEMP DEWP SLP STP VISIB WDSP MXSPD GUST "
            "MAX MIN PRCP SNDP FRSHTT",
            "010010 99999  {d:%Y%m%d} 9999.9 0" + " 9999.9 0" * 5 + " 9.9 999.9  {x:.1f}* {n:.1f}"
            "  {p:.2f}G 999.9  000000",
            US,
        ),
    ),
    "NOWData standard": (
        "NOWData",
        table(NOWDATA, "{d}\t{x}\t{n}\tM\t1.5\t9\t0\t{p:.2f}\t0.0\t0", US)
        + "Sum\t900\t800\t-\t-\t9\t0\t3.50\t0.0\t-\nNormal\t40\t30\t35\t-\t9\t0\t3.10\tM\t-\n",
    ),
    "xmACIS standard": (
        "ACIS",
        table("Date, MaxTemperature, MinTemperature, Precipitation", "{d}, {x}, {n}, {p:.2f}", US),
    ),
    "DWD": (
        "DWD",
        table(
            "STATIONS_ID;MESS_DATUM;QN_4; RSK;RSKF; TMK; TXK; TNK; TGK;eor",
            "   44;{d:%Y%m%d};  3;{p:6};  6;-999;{x:6};{n:6};-20.0;eor",
        )
        + "\x1a",
    ),
    "DWD old": (
        "DWD",
        table(
            "Stations_ID; Mess_Datum; LUFTTEMPERATUR_MAXIMUM;LUFTTEMPERATUR_MINIMUM; "
            "NIEDERSCHLAGSHOEHE;NIEDERSCHLAGSHOEHE_IND;eor",
            "44;{d:%Y%m%d};{x};{n};{p};1;eor",
        ),
    ),
    "KNMI": ("KNMI", table(KNMI, "  999,{d:%Y%m%d},{n:5},{x:5},{p:5}", TENTHS)),
    "BoM monthly sheet": (
        "Daily Weather Observations",
        table(
            '"Observations at "The Rock" {{station 012345}}"\n\n,"Date","Minimum temperature (°C)",'
            '"Maximum temperature (°C)","Rainfall (mm)","9am Temperature (°C)"',
            ",{d:%Y-%m}-{d.day},{n},{x},{p},1",
        ).encode("latin-1"),
    ),
    "Canada": (
        "Environment Canada",
        table(
            f'"Climate Identifier","6100000"\n\n"Legend"\n"T","Trace"\n\n{CANADA}',
            "{d},{d.year},{d.month},{d.day},{x},E,{n},0,{p},",
        )
        + "2020-02-01,2020,2,1,,,,,,\n",
    ),
    "Canada in French": (
        "Environment Canada",
        commas(
            table(
                "Date/Heure,Temp max.(°C),Temp min.(°C),Précip. tot. (mm)", '{d},"{x}","{n}","{p}"'
            )
        ),
    ),
    "Canada GeoMet": (
        "Environment Canada",
        table(
            "ID,CLIMATE_IDENTIFIER,LOCAL_DATE,MIN_TEMPERATURE,MAX_TEMPERATURE,TOTAL_PRECIPITATION,"
            "TOTAL_PRECIPITATION_FLAG",
            "1.{d:%j},6100000,{d} 00:00:00,{n},{x},{p},",
        ),
    ),
    "Meteostat": ("Meteostat", table(METEOSTAT, "{d} 00:00:00,,{n},{x},{p:g},,,8,,1014.1,")),
    "Meteostat standard": ("Meteostat", table(METEOSTAT, "{d},,{n},{x},{p},,,8,,1014.1,", US)),
    "Meteostat bulk": ("Meteostat", table("", "{d},,{n},{x},{p},,,8.0,,1014.1,")),
    "Open-Meteo standard": (
        "Open-Meteo",
        table(
            "latitude,longitude,timezone\n52.5,13.4,GMT\n\ntime,temperature_2m (°F)\n"
            "2019-12-01T00:00,3\n2019-12-01T01:00,4\n\ntime,apparent_temperature_max (°F),"
            "temperature_2m_max (°F),temperature_2m_min (°F),"
            "rain_sum (inch),precipitation_sum (inch)",
            "{d},1,{x},{n},0,{p}",
            US,
        ),
    ),
    "Open-Meteo JSON": (
        "Open-Meteo",
        json.dumps(
            {
                "daily_units": dict(zip(DAILY, ("iso8601", "mm", "°C", "°C"), strict=True)),
                "daily": dict(zip(DAILY, zip(*METRIC, strict=True), strict=True)),
            },
            default=str,
        ),
    ),
    "AEMET": (
        "AEMET",
        commas(
            table(
                "Indicativo;Nombre;Año;Mes;Dia;T.Max;Hora;T.Min;Hora;Prec.",
                "1234A;LEÓN;{d.year};{d.month};{d.day};{x};15:00;{n};Varias;{p}",
            )
        ).encode("latin-1"),
    ),
    "AEMET JSON": (
        "AEMET",
        commas(
            json.dumps(
                [
                    {
                        "fecha": f"{d}",
                        "indicativo": "1",
                        "prec": f"{p}",
                        "tmax": f"{x}",
                        "tmin": f"{n}",
                    }
                    for d, p, x, n in METRIC
                ]
            )
        ),
    ),
    "JMA": (
        "JMA",
        table(JMA, "{d.year}/{d.month}/{d.day},{p},8,{x},{d:%Y/%m/%d} 14:39,{n}").encode("cp932"),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_is_known_by_its_content_and_gives_its_weather(tmp_path, form):
    provider, content = FORMS[form]
    station = read_station(save(tmp_path, content, "download"))
    assert_holds(station, US_AS_METRIC if "standard" in form else METRIC)
    assert provider in station.origins[0].format and station.name == "download"


def days_of(header, row, cells):
    """A file with a day for each of the cells, from 1 January."""
    rows = (row.format(day=day, cell=cell) for day, cell in enumerate(cells, 1))
    return "\n".join([header, *rows] if header else rows)


NAN = np.nan
MARKS = {
    "GHCN": (
        days_of(
            "STATION,DATE,LATITUDE,LONGITUDE,ELEVATION,NAME,PRCP,PRCP_ATTRIBUTES,DAPR,MDPR",
            ID + ",2020-01-{day:02},1,2,3,A,{cell}",
            ['12,",,7",,', '0,"T,,7",,', '99,",T,7",,', '0,"P,,7",,', ",,2,30", '5,"B,,7",,'],
        ),
        [1.2, 0, NAN, NAN, NAN, 0.5],
    ),
    "GHCN rows": (
        days_of(
            "",
            ID + ",202001{day:02},{cell}",
            ["PRCP,12,,,7,", "PRCP,99,,O,7,", "PRCP,0,P,,7,", "DAPR,2,,,7,", "PRCP,999,,,7,"],
        ),
        [1.2, NAN, NAN, NAN, 99.9],
    ),
    "old online": (
        days_of(
            "STATION,STATION_NAME,DATE,SNOW,Measurement Flag,Quality Flag,PRCP,Measurement Flag,"
            "Quality Flag",
            f"GHCND:{ID}" + ",A,202001{day:02},0, ,X,{cell}",
            ["0.25, , ", "-9999, , ", "9.99, ,O", "0.00,T, "],
        ),
        [6.35, NAN, NAN, 0],
    ),
    "GSOD": (
        days_of(
            GSOD,
            "01,2020-01-{day:02},40.0,45.0,35.0,{cell},000000",
            ["0.10,G", "99.99, ", "0.00,I", "0.00,H", "0.20,A", "0.10,D", "0.10,F"],
        ),
        [2.54, NAN, NAN, NAN, NAN, 2.54, 2.54],
    ),
    "ACIS": (
        days_of(
            "Date,maxt,pcpn", "2020-01-{day:02},70,{cell}", ["0.01", "T", "M", "S", "1.25A", "0.00"]
        ),
        [0.254, 0, NAN, NAN, NAN, 0],
    ),
    "ECA&D": (
        days_of(
            "MISSING VALUE CODE = -9999\n01-06 SOUID: Source identifier\n"
            " SOUID,    DATE,   RR, Q_RR",
            "  635,202001{day:02},{cell}",
            ["  12,  0", "  50,  1", "-9999,  9", " 999,  0"],
        ),
        [1.2, NAN, NAN, 99.9],
    ),
    "DWD": (
        days_of(
            "STATIONS_ID;MESS_DATUM;QN_6;  RS; RSF;eor",
            "1;202001{day:02};9;{cell};6;eor",
            [0.6, -999, 0],
        ),
        [0.6, NAN, 0],
    ),
    "KNMI": (
        days_of("STN,YYYYMMDD,   RD,   SX,", "550,202001{day:02},{cell},0,", [12, -1, "     ", 3]),
        [1.2, 0, NAN, 0.3],
    ),
    "BoM": (
        days_of(
            BOM,
            "IDCJAC0009,012345,2020,01,{day:02},{cell}",
            ["1.2,1,Y", "0,,Y", ",,", "9,3,Y", "2,1,N"],
        ),
        [1.2, NAN, NAN, NAN, 2],
    ),
    "Canada": (
        days_of(
            CANADA,
            "2020-01-{day:02},2020,1,{day},1,,0,0,{cell}",
            ["1.2,E", "0,T", "0,C", "0,L", "9,A", "9,F", ",M", "3,"],
        ),
        [1.2, 0, NAN, NAN, NAN, NAN, NAN, 3],
    ),
    "AEMET": (
        days_of(
            "Indicativo;Fecha;Prec.",
            "1;2020-01-{day:02};{cell}",
            ["Ip", "Acum", "Acum", "9,5", "1,5"],
        ),
        [0, NAN, NAN, NAN, 1.5],
    ),
    "JMA": (
        days_of(
            "年,月,日,降水量の合計(mm),降水量の合計(mm)\n,,,,品質情報",
            "2020,1,{day},{cell}",
            ["1.5,5", "2,4", "2,2", "0,1", "--,8", "3.5 ),8", "3.5],8", "×,8", "///,8", "0,8"],
        ),
        [1.5, NAN, NAN, NAN, 0, 3.5, NAN, NAN, NAN, 0],
    ),
}


@pytest.mark.parametrize("provider", MARKS)
def test_marks_and_flags_have_their_documented_effect(tmp_path, provider):
    content, expected = MARKS[provider]
    station = read_station(save(tmp_path, content))
    np.testing.assert_allclose(station.values("prcp_mm"), expected, atol=1e-9)


def test_what_marks_came_to_is_told_with_a_line(tmp_path):
    said = told(read_station(save(tmp_path, MARKS["Canada"][0])))
    assert "1 day with a trace, counted as 0 (first on line 3)" in said
    assert "2 days with a value for several days, all counted as missing (first on line 6)" in said


def test_minus_one_is_a_trace_only_in_knmi_rain(tmp_path):
    station = read_station(save(tmp_path, "# STN,YYYYMMDD,TN,RH\n260,20200101,-1,-1\n"))
    assert (station.values("tmin_c")[0], station.values("prcp_mm")[0]) == (-0.1, 0)


def test_whole_numbers_that_could_be_tenths_or_fahrenheit_need_units(tmp_path):
    path = save(tmp_path, table("STATION,DATE,TMAX", ID + ",{d},{x}", US))
    assert "--units" in refusal(path)
    assert_holds(read_station(path, units="standard"), US_AS_METRIC, ["tmax_c"])


def test_units_that_contradict_the_provider_are_refused(tmp_path):
    assert "0.1 mm and 0.1 °C, which --units" in refusal(save(tmp_path, dly()), units="mm")


def test_a_providers_names_without_its_station_ids_settle_nothing(tmp_path):
    path = save(tmp_path, table("station,date,prcp,tmax,tmin", "home,{d},{p},{x},{n}"))
    assert "--units" in refusal(path)


def test_another_column_does_not_get_the_providers_unit(tmp_path):
    path = save(tmp_path, table(f"{OLD_CDO},SNOW", ID + ",A,{d},{p},{x},{n},1", TENTHS))
    assert "unit of the column 'SNOW'" in refusal(path, column="prcp=snow")


def test_a_providers_crossed_extremes_go_missing_and_are_named(tmp_path):
    records = [(TENTHS[0][0], 0, 10, 20), *TENTHS[1:]]
    station = read_station(save(tmp_path, table(KNMI, "9,{d:%Y%m%d},{n},{x},{p}", records)))
    assert np.isnan([station.values("tmax_c")[0], station.values("tmin_c")[0]]).all()
    assert "above the maximum, so both count as missing: line 6." in station.origins[0].cautions[0]


def test_a_download_that_was_cut_off_is_refused(tmp_path):
    assert "line 6: a .dly line has 269 characters" in refusal(save(tmp_path, dly()[:-40]))


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (f"{CDO}\n{ID},A,2020-01,1.5,2.5,0.5\n{ID},A,2020-02,1.5,2.5,0.5", "monthly"),
        (f"{CDO}\n{ID},A,2019,1.5,2.5,0.5\n{ID},A,2020,1.5,2.5,0.5", "yearly"),
        (
            "Product code,Station number,Year,Month,Total (millimetres)\nIDCJAC0001,1,2020,1,9",
            "monthly",
        ),
        (
            days_of("STATIONS_ID;MESS_DATUM_BEGINN;MO_RR", "1;2020{day:02}01;{cell}", "123"),
            "monthly",
        ),
        (days_of("STATIONS_ID;MESS_DATUM;R1", "1;20200101{day:02};{cell}", "123"), "hourly"),
        (days_of("# STN,YYYYMMDD,HH,RH", "260,20200101,{day},{cell}", "000"), "hourly"),
        (days_of(METEOSTAT, "2020-01-01 {day:02}:00:00,1,1,1,{cell},,,1,,999,", "000"), "hourly"),
    ],
)
def test_other_periods_than_days_are_refused_as_such(tmp_path, content, kind):
    assert re.search(rf"line \d.* {kind} .*Give daily data", refusal(save(tmp_path, content)))
