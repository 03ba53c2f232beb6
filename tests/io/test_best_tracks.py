"""One storm's fixes, as agencies and spreadsheets write them."""

import numpy as np
import pytest
import xarray as xr

import napari_contourtrack as ct
from napari_contourtrack.io.best_tracks import tracks_at

DATES = np.array(["2017-09-05T18", "2017-09-05T21", "2017-09-06T00"], "M8[s]")
PLACES = [(-59.2, 16.9), (-59.9, 17.1), (-60.6, 17.3)]
HURDAT = "AL112017, IRMA, 3,\n20170905, 1800,  , HU, 16.9N,  59.2W, 155\n{}20170906, 0000,  , HU, 17.3N,  60.6W, 155\n"
ATCF = "AL, 11, {},   , {}, {:>3}, {}, 155,  926, HU, {}, NEQ, 0, 0, 0, 0, 0, 0, 0, 0, 0, L, 0, , 0, 0, IRMA, D,\n"
FILES = {
    "hurdat2.txt": HURDAT.format(""),
    "bal112017.dat": "".join(
        ATCF.format(hour, "BEST", 0, place, wind)
        for hour, place in (("2017090518", "169N,  592W"), ("2017090600", "173N,  606W"))
        for wind in (34, 50)
    ),
    "aal112017.dat": ATCF.format("2017090518", "CARQ", 0, "169N,  592W", 34)
    + ATCF.format("2017090518", "OFCL", 12, "190N,  650W", 34)
    + ATCF.format("2017090600", "CARQ", 0, "173N,  606W", 34),
    "calendar.csv": "Name,Year,Month,Day,Hour,Lat,Lon\nIrma,2017,9,5,18,16.9,-59.2\nIrma,2017,9,6,0,17.3,-60.6\n",
    "excel.csv": "NAME,ISO_TIME,LAT,LON\nIRMA,9/5/2017 18:00,16.9,-59.2\nIRMA,9/6/2017 0:00,17.3,-60.6\n",
    "words.csv": "NAME,TIME,LAT,LON\nIRMA,5 Sep 2017 18:00,16.9N,59.2W\nIRMA,6 Sep 2017 00:00,17.3N,60.6W\n",
    "german.csv": "NAME;ISO_TIME;LAT;LON\nIRMA;05.09.2017 18:00;16,9;-59,2\nIRMA;06.09.2017 00:00;17,3;-60,6\n",
}


def assert_is_irma(path):
    (track,) = tracks_at(path, DATES)
    assert track.name == "Irma"
    np.testing.assert_allclose(track.places, PLACES, atol=1e-4)


@pytest.mark.parametrize("name", FILES)
def test_text_formats(tmp_path, name):
    (tmp_path / name).write_text(FILES[name])
    assert_is_irma(tmp_path / name)


def test_ibtracs_as_netcdf(tmp_path):
    grid, nothing = ("storm", "date_time"), np.datetime64("NaT")
    times = np.array([[np.datetime64("2001-01-01"), nothing, nothing], [DATES[0], DATES[2], nothing]], "M8[ns]")
    texts = {"sid": [b"2001001N10100", b"2017242N16333"], "name": [b"OLD", b"IRMA"], "track_type": [b"main"] * 2}
    places = {"lat": [[10, np.nan, np.nan], [16.9, 17.3, np.nan]], "lon": [[100] * 3, [-59.2, -60.6, np.nan]]}
    coords = {"time": (grid, times)} | {name: (grid, values) for name, values in places.items()}
    file = xr.Dataset({name: ("storm", values) for name, values in texts.items()}, coords)
    file["time"].encoding = {"units": "days since 1858-11-17", "dtype": "f8", "_FillValue": -9999000.0}
    file.to_netcdf(tmp_path / "ibtracs.nc", engine="h5netcdf")
    assert_is_irma(tmp_path / "ibtracs.nc")


def test_a_mistyped_fix_costs_only_itself(tmp_path):
    (tmp_path / "hurdat2.txt").write_text(HURDAT.format("20170905, 2100,  , HU, 63.3N    7.5E, 70\n"))
    with pytest.warns(UserWarning, match="See line 3"):
        assert_is_irma(tmp_path / "hurdat2.txt")


def test_dates_that_could_be_either_are_refused(tmp_path):
    (tmp_path / "a.csv").write_text(FILES["excel.csv"].replace("9/6/2017 0:00", "9/5/2017 21:00"))
    with pytest.raises(ct.ContourTrackError, match="which is day and which month"):
        tracks_at(tmp_path / "a.csv", DATES)
