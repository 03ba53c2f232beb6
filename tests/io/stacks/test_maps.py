"""Maps: places and areas on the ground, against pyproj's geodesics."""

import h5py
import numpy as np
import pytest
import tifffile
import xarray as xr
from pyproj import CRS, Geod, Proj, Transformer

import napari_contourtrack as ct
from napari_contourtrack.axes.coordinates import stack_from_xarray
from napari_contourtrack.geo.geogrid import GeoGrid
from napari_contourtrack.measures.ruler import ruler_of, stretch
from napari_contourtrack.model.geometry import Geometry
from tests.discs import drawn
from tests.io.stacks.writing import real_file

BOX = np.zeros((1, 20, 30), np.uint8)
BOX[:, 5:15, 10:20] = 1
HEIGHT = 35786023.0
GOES = {
    "grid_mapping_name": "geostationary",
    "perspective_point_height": HEIGHT,
    "longitude_of_projection_origin": -137.0,
    "sweep_angle_axis": "x",
}
LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": [30.0, 60.0],
    "longitude_of_central_meridian": 10.0,
    "latitude_of_projection_origin": 50.0,
    "false_easting": 500.0,
    "earth_radius": 6371.229,
}
ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 40.0,
    "grid_north_pole_longitude": -170.0,
}


def assert_on_the_ground(stack, crs, to_map):
    """`to_map` gives the x and y in `crs` of rows and columns."""
    crs = CRS(crs)
    base = crs.source_crs if crs.is_geographic else crs.geodetic_crs
    lonlat, along = Transformer.from_crs(crs, base, always_xy=True).transform, np.linspace(0, 10, 50)
    rows = 4.5 + np.concatenate([0 * along, along, 0 * along + 10, along[::-1]])
    columns = 9.5 + np.concatenate([along, 0 * along + 10, along[::-1], 0 * along])
    area, perimeter = Geod(ellps="WGS84").polygon_area_perimeter(*lonlat(*to_map(rows, columns)))
    row = drawn(stack, BOX).table.iloc[0]
    assert row["area_km2"] == pytest.approx(abs(area) / 1e6, rel=0.005)
    assert row["perimeter_km"] == pytest.approx(perimeter / 1e3, rel=0.07)
    longitude, latitude = lonlat(*to_map(9.5, 14.5))
    assert (row["centroid_longitude_deg"] - longitude + 180) % 360 == pytest.approx(180, abs=1e-4)
    assert row["centroid_latitude_deg"] == pytest.approx(latitude, abs=1e-4)
    assert stack.geo.from_lonlat(0, [(longitude, latitude)])[0] == pytest.approx((9.5, 14.5), abs=0.01)


def projected(mapping, x, y, unit):
    coords = {"x": ("x", x, {"units": unit}), "y": ("y", y, {"units": unit}), "crs": ((), 0, mapping)}
    return xr.DataArray(BOX.astype("f4"), coords, ("time", "y", "x"), "v", {"grid_mapping": "crs"})


@pytest.mark.parametrize(
    ("mapping", "crs", "unit", "factor", "corner", "step"),
    [
        (GOES, f"+proj=geos +h={HEIGHT} +lon_0=-137 +sweep=x", "rad", HEIGHT, (-0.0815, 0.1), 1e-4),  # at the date line
        (LAMBERT, "+proj=lcc +lat_1=30 +lat_2=60 +lon_0=10 +lat_0=50 +x_0=5e5 +R=6371229", "km", 1e3, (0, 900), 12),
        ({"crs_wkt": CRS("EPSG:3413").to_wkt()}, "EPSG:3413", "m", 1, (-3e5, 2e5), 25e3),  # round the pole
        ({"proj4": "+proj=merc"}, "+proj=merc", "m", 1, (0, 9e6), 1e4),
        (ROTATED, CRS.from_cf(ROTATED), "degrees", 1, (-5, 12), 0.1),
    ],
)
def test_projected_grids(tmp_path, mapping, crs, unit, factor, corner, step):
    array = projected(mapping, corner[0] + step * np.arange(30), corner[1] - step * np.arange(20), unit)
    array.to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    stack = ct.open_stack(tmp_path / "a.nc")
    assert_on_the_ground(stack, crs, lambda r, c: ((corner[0] + step * c) * factor, (corner[1] - step * r) * factor))
    assert stack.geo.east.size + stack.geo.north.size == 50
    assert drawn(array, BOX).table["area_km2"][0] == drawn(stack, BOX).table["area_km2"][0]


def test_longitudes_and_latitudes_round_a_pole(tmp_path):
    def to_map(rows, columns):
        return 25e3 * columns - 3e5, 2e5 - 25e3 * rows

    crs = "+proj=stere +lat_0=90 +R=6371009"
    lon, lat = Transformer.from_crs(crs, CRS(crs).geodetic_crs).transform(*to_map(*np.mgrid[:20, :30]))
    geo, points = GeoGrid(lon[None], lat[None]), np.argwhere(BOX[0]) + 0.3
    assert geo.pixel_km2(0, points) == pytest.approx(625, rel=0.002)
    assert geo.from_lonlat(0, geo.to_lonlat(0, points)) == pytest.approx(points, abs=1e-4)
    assert np.isnan(geo.from_lonlat(0, [(0, -89)])).all()


@pytest.mark.parametrize(("mapping", "unit"), [({"grid_mapping_name": "own"}, "km"), (LAMBERT, "100 km")])
def test_a_projection_that_cannot_be_made_out_is_warned_of(tmp_path, mapping, unit):
    projected(mapping, np.arange(30), np.arange(20), unit).to_netcdf(tmp_path / "a.nc")
    with pytest.warns(UserWarning, match="projection"):
        assert ct.open_stack(tmp_path / "a.nc").geo is None


def test_a_real_goes_file():
    geo = ct.open_stack(real_file("goes16_abi_cmip.nc")).geo
    expected = np.array([(-75.2772, 38.7976), (-74.7254, 38.189)])
    assert geo.to_lonlat(0, [(0, 0), (23, 23)]) == pytest.approx(expected, abs=2e-4)


def write_geotiff(path, keys, doubles, matrix):
    numbers = {key: (34736, 1, k) for k, key in enumerate(doubles)} | {key: (0, 1, v) for key, v in keys.items()}
    directory = [1, 1, 0, len(numbers), *(part for key in sorted(numbers) for part in (key, *numbers[key]))]
    (a, b, c), (d, e, f) = matrix
    tags = [(34735, "H", len(directory), directory), (34736, "d", len(doubles) + 2, [*doubles.values(), 0, 0])]
    tifffile.imwrite(path, BOX[0], extratags=[*tags, (34264, "d", 16, [a, b, 0, c, d, e, 0, f, *[0] * 7, 1])])


@pytest.mark.parametrize(
    ("keys", "doubles", "crs", "matrix"),
    [
        ({3072: 3857}, {}, "EPSG:3857", [(250, 0, 1e6), (0, -250, 8e6)]),
        ({3072: 2263}, {}, "EPSG:2263", [(90, 40, 1e6), (40, -90, 2e5)]),  # turned, and in feet
        (
            {3075: 24},
            {2057: 6371007.181, 3088: 20},
            "+proj=sinu +lon_0=20 +R=6371007.181",
            [(463, 0, 2e6), (0, -463, 4e6)],
        ),
        ({3075: 15}, {3081: -71, 3095: 0}, "EPSG:3031", [(1e3, 0, 1e6), (0, -1e3, 2e6)]),
    ],
)
def test_projected_geotiffs(tmp_path, keys, doubles, crs, matrix):
    write_geotiff(tmp_path / "a.tif", {1024: 1} | keys, doubles, matrix)
    assert_on_the_ground(
        ct.open_stack(tmp_path / "a.tif"), crs, lambda r, c: np.dot(matrix, [c + 0.5, r + 0.5, 1 + 0 * r])
    )


def test_geotiffs_whose_angles_are_no_plain_degrees(tmp_path):
    write_geotiff(tmp_path / "paris.tif", {1024: 2, 2048: 4807}, {}, [(0.1, 0, 1.95), (0, -0.1, 50.05)])
    assert ct.open_stack(tmp_path / "paris.tif").geo.to_lonlat(0, [(0, 0)])[0] == pytest.approx((1.8 + 2.337229, 45))
    write_geotiff(tmp_path / "pole.tif", {}, {}, [(0.1, 0, -0.05), (0, -0.1, 0.05)])
    pole = CRS("+proj=ob_tran +o_proj=longlat +o_lat_p=40 +o_lon_p=0 +lon_0=10 +R=6371229").to_wkt()
    (tmp_path / "pole.tif.aux.xml").write_text(f"<PAMDataset><SRS>{pole}</SRS></PAMDataset>", encoding="utf-8")
    assert ct.open_stack(tmp_path / "pole.tif").geo.to_lonlat(0, [(0, 0)])[0] == pytest.approx((10, 50))


def test_a_radar_composite(tmp_path):
    crs, codes = "+proj=laea +lat_0=55 +lon_0=10 +ellps=WGS84", np.full((20, 30), 104, np.uint8)
    codes[0, :2] = 255, 0
    longitude, latitude = Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(-9e5, 8e5)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.attrs["Conventions"] = np.bytes_("ODIM_H5/V2_2")
        for name in ("data1", "data2", "data1/quality1"):
            file[f"dataset1/{name}/data"] = codes
        for name, attrs in {
            "what": {"date": "20180824", "time": "181500"},
            "where": {"projdef": crs, "xscale": 2e3, "yscale": 1e3, "UL_lon": longitude, "UL_lat": latitude},
            "dataset1/what": {"gain": 0.5, "nodata": 255, "undetect": 0},
            "dataset1/data1/what": {"quantity": "DBZH", "offset": -32},
            "dataset1/data2/what": {"quantity": "VRADH"},
        }.items():
            file.create_group(name).attrs.update(attrs)
    with pytest.raises(ct.ContourTrackError, match=r"variables: \S+ \(DBZH, 20×30\), \S+ \(VRADH, 20×30\)\."):
        ct.open_stack(tmp_path / "a.h5")
    echo, velocity = (ct.open_stack(tmp_path / "a.h5", variable=name) for name in ("DBZH", "VRADH"))
    np.testing.assert_array_equal(
        [echo.data[0, 0, :3], velocity.data[0, 0, :3]], [[np.nan, -32, 20], [np.nan, np.nan, 52]]
    )
    assert_on_the_ground(echo, crs, lambda r, c: (-9e5 + 2e3 * (c + 0.5), 8e5 - 1e3 * (r + 0.5)))


def test_a_variable_lies_on_the_grid_that_it_names(tmp_path):
    lon, lat = np.meshgrid(10.0 + np.arange(30), 40.0 + np.arange(20))
    lat[0, 0] = -99
    grids = {
        f"{grid}{name}": (("j", "i"), values + shift, {"units": unit})
        for grid, shift in {"T": 0, "U": 0.5}.items()
        for name, values, unit in [("LON", lon, "degrees_east"), ("LAT", lat, "degrees_north")]
    }
    fields = {grid: (("time", "j", "i"), BOX, {"coordinates": f"{grid}LON {grid}LAT"}) for grid in "TU"}
    xr.Dataset(grids | fields).to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    first, second = (ct.open_stack(tmp_path / "a.nc", variable=grid).geo for grid in "TU")
    assert (first.to_lonlat(0, [(2, 3)]).tolist(), second.to_lonlat(0, [(2, 3)]).tolist()) == (
        [[13, 42]],
        [[13.5, 42.5]],
    )
    assert np.isnan(first.to_lonlat(0, [(0, 0)])).all()


def test_a_maps_axes_may_stand_anywhere(tmp_path):
    coords = {"lon": np.arange(6.0), "lat": np.arange(5.0), "level": [850, 500], "time": np.arange(3).astype("M8[D]")}
    array = xr.DataArray(np.arange(180.0).reshape(6, 5, 2, 3), coords)
    for name, part in {"b.nc": [0, 1], "a.nc": [2]}.items():
        array.isel(time=part).to_netcdf(tmp_path / name, engine="scipy")
    stack = ct.open_stack(tmp_path, fix={"level": 1})
    assert np.array_equal(stack.data, np.moveaxis(array.values[:, :, 1], 2, 0))
    assert stack.geo.transposed and stack.geo.to_lonlat(2, [(4, 1)]).tolist() == [[4, 1]]


@pytest.mark.parametrize("transposed", [False, True])
def test_a_global_grid_has_no_edge(transposed):
    longitude, latitude = np.arange(0.0, 360, 2)[None, None], np.arange(-20.0, 21, 2)[None, :, None]
    inland = np.zeros((21, 180), bool)
    inland[8:15, 90:100] = True
    masks = [inland, np.roll(inland, 83, axis=1)]
    if transposed:
        longitude, latitude, masks = longitude.swapaxes(1, 2), latitude.swapaxes(1, 2), [mask.T for mask in masks]
    geometry = Geometry(geo=GeoGrid(longitude, latitude))
    ruler, outlines = ruler_of(ct.Stack(masks[0][None], geometry=geometry)), [ct.Outline.from_mask(m) for m in masks]
    centres = [ruler.centroid(each, np.argwhere(mask).mean(0)) for each, mask in zip(outlines, masks, strict=True)]
    assert ruler.places(0, np.array(centres)) == pytest.approx(np.array([(189, 2), (355, 2)]))
    whole, split = (stretch(ruler, 0, each) * each.perimeter for each in outlines)
    assert split == pytest.approx(whole, rel=0.1)
    assert GeoGrid(longitude / 2, latitude).periods == (0, 0)


@pytest.mark.parametrize("flat", [True, False])
def test_a_map_exported_to_zarr_opens_in_its_place(tmp_path, flat):
    array = projected(LAMBERT, 5.0 + np.arange(30), 60.0 - np.arange(20), "km")
    if not flat:
        array = xr.DataArray(BOX, {"time": [0], "lon": 100.0 + np.arange(20), "lat": 40.0 - np.arange(30)})
    drawn(array, BOX).export(tmp_path / "out.zarr")
    source, again = stack_from_xarray(array), ct.open_stack(tmp_path / "out.zarr")
    assert again.geo.to_lonlat(0, [(3, 4)]) == pytest.approx(source.geo.to_lonlat(0, [(3, 4)]))
    assert again.units == source.units
    np.testing.assert_allclose(again.geometry.positions[1], source.geometry.positions[1])


def cf(name, **attributes):
    """With short names for CF's attributes."""
    long = {
        "lat": "latitude_of_projection_origin",
        "lon": "longitude_of_projection_origin",
        "meridian": "longitude_of_central_meridian",
        "parallel": "standard_parallel",
        "scale": "scale_factor_at_projection_origin",
        "height": "perspective_point_height",
        "a": "semi_major_axis",
    }
    return {"grid_mapping_name": name} | {long.get(key, key): value for key, value in attributes.items()}


def assert_placed(mapping, crs, unit="m", metres=1.0):
    x, y = 7e5 + 4e3 * np.arange(30), -9e5 + 4e3 * np.arange(20)
    geo = stack_from_xarray(projected(mapping, x / metres, y / metres, unit)).geo
    assert geo.to_lonlat(0, [(0, 0)])[0] == pytest.approx(Proj(crs)(x[0], y[0], inverse=True), abs=1e-6)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("mapping", "crs"),
    [
        (
            cf("albers_conical_equal_area", parallel=40, meridian=-96, lat=23),
            "aea lat_1=40 lat_2=40 lat_0=23 lon_0=-96",
        ),
        (cf("albers_conical_equal_area", parallel="30 0", meridian="9", lat=5), "aea lat_1=30 lat_2=0 lat_0=5 lon_0=9"),
        (cf("azimuthal_equidistant", lon=5, lat=52, false_easting=1e5), "aeqd lon_0=5 lat_0=52 x_0=1e5"),
        (cf("geostationary", lon=9, lat=0, height=HEIGHT, fixed_angle_axis="Y"), f"geos lon_0=9 h={HEIGHT} sweep=x"),
        (cf("lambert_azimuthal_equal_area", lon=10, lat=52, a=6371e3), "laea lon_0=10 lat_0=52 R=6371000"),
        (cf("lambert_conformal_conic", parallel=25, meridian=9, lat=35), "lcc lat_1=25 lat_2=25 lat_0=35 lon_0=9"),
        (cf("lambert_conformal_conic", parallel=25, meridian=9), "lcc lat_1=25 lat_0=25 lon_0=9"),
        (cf("lambert_conformal_conic", lat=46, meridian=2, scale=0.99), "lcc lat_1=46 lat_0=46 lon_0=2 k_0=0.99"),
        (cf("lambert_cylindrical_equal_area", meridian=9, parallel=30), "cea lon_0=9 lat_ts=30"),
        (cf("lambert_cylindrical_equal_area", meridian=9, scale=0.8, earth_radius=6e6), "cea lon_0=9 k_0=.8 R=6e6"),
        (cf("mercator", lon=9, parallel=20, scale=1.0), "merc lon_0=9 lat_ts=20"),
        (cf("mercator", meridian=9, scale=0.9, a=6378137.0, inverse_flattening=0), "merc lon_0=9 k_0=0.9 R=6378137"),
        (cf("orthographic", lon=9, lat=40, reference_ellipsoid_name="Airy 1830"), "ortho lon_0=9 lat_0=40 ellps=airy"),
        (
            cf("polar_stereographic", lon=10, lat=90, parallel=60, a=6370040.0),
            "stere lat_0=90 lat_ts=60 lon_0=10 R=6370040",
        ),
        (cf("polar_stereographic", lon=10, lat=-90, parallel=71), "stere lat_0=-90 lat_ts=-71 lon_0=10"),
        (
            cf("polar_stereographic", straight_vertical_longitude_from_pole=-45, lat=90, scale=0.9),
            "stere lat_0=90 lon_0=-45 k_0=0.9",
        ),
        (cf("sinusoidal", meridian=20, earth_radius=6371007.181), "sinu lon_0=20 R=6371007.181"),
        (
            cf("stereographic", lon=5, lat=52, scale=0.9, a=6377.0, semi_minor_axis=6356.0),
            "stere lon_0=5 lat_0=52 k_0=.9 a=6377e3 b=6356e3",
        ),
        (
            cf("transverse_mercator", meridian=-2, lat=49, scale_factor_at_central_meridian=0.9),
            "tmerc lon_0=-2 lat_0=49 k_0=0.9",
        ),
        (
            cf("vertical_perspective", lon=9, lat=40, height=3e6, false_northing=1e5, a=6e6),
            "nsper lon_0=9 lat_0=40 h=3e6 y_0=1e5 R=6e6",
        ),
    ],
)
def test_every_grid_mapping_of_cf(mapping, crs):
    assert_placed(mapping, "+proj=" + crs.replace(" ", " +"))


@pytest.mark.parametrize(
    ("mapping", "crs", "doubt"),
    [
        (cf("mercator", parallel=20), "+proj=merc +lat_ts=20", "lacks its longitude_of_projection_origin"),
        (cf("orthographic", lon=9), "+proj=ortho +lon_0=9", "lacks its latitude_of_projection_origin"),
        (
            cf("oblique_mercator", lon=7, lat=47, scale=1, azimuth_of_central_line=30),
            "+proj=omerc +lonc=7 +lat_0=47 +alpha=30",
            "turned",
        ),
    ],
)
def test_what_a_grid_mapping_leaves_open_is_told(mapping, crs, doubt):
    with pytest.warns(UserWarning, match=doubt):
        assert_placed(mapping, crs)


@pytest.mark.parametrize(
    ("unit", "metres"),
    [("microradians", HEIGHT / 1e6), ("", HEIGHT), ("degrees", np.radians(HEIGHT)), ("US_survey_foot", 1200 / 3937)],
)
def test_the_false_origin_is_in_the_unit_of_the_coordinates(unit, metres):
    crs = f"+proj=geos +h={HEIGHT} +lon_0=-137 +sweep=x +x_0=2e5"
    assert_placed(GOES | {"false_easting": 2e5 / metres}, crs, unit, metres)


def test_of_several_grid_mappings_that_of_the_coordinates_counts():
    array = projected(cf("mercator", lon=9, parallel=0), np.arange(30.0), np.arange(20.0), "m")
    array = array.assign_coords(plain=((), 0, cf("latitude_longitude"))).assign_attrs(
        grid_mapping="plain: lat lon crs: x y"
    )
    assert stack_from_xarray(array).geo.to_lonlat(0, [(0, 0)])[0] == pytest.approx((9, 0))


def test_longitudes_count_from_the_prime_meridian():
    coords = {"lon": np.arange(30.0), "lat": np.arange(20.0)}
    coords["crs"] = (), 0, cf("latitude_longitude", longitude_of_prime_meridian=2.5)
    array = xr.DataArray(BOX, coords, ("time", "lat", "lon"), attrs={"grid_mapping": "crs"})
    assert stack_from_xarray(array).geo.to_lonlat(0, [(3, 4)])[0] == pytest.approx((6.5, 3))
