"""GeoTIFF, and the units of maps."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from file_models import model, refusal, warnings

pytestmark = pytest.mark.usefixtures("in_scratch")

PIXELS = np.arange(20 * 40, dtype="float32").reshape(20, 40) / 4
SPACE = "space squares 40 x 20 spacing 30 {m}"
SMALL = "space squares 3 x 2 spacing 10 {m}"


def save_tiff(pixels, size=30.0, keys=(1024, 0, 1, 1, 3076, 0, 1, 9001), tags=(), **options):
    directory = (1, 1, 0, len(keys) // 4, *keys)
    tags = [(33550, "d", 3, (size, size, 0.0)), (34735, "H", len(directory), directory), *tags]
    tifffile.imwrite("t.csv", pixels, extratags=tags, photometric="minisblack", **options)


def mapped(options="", space=SPACE, table=None):
    return model(f'{space}\ndata t from "t.csv" {options}\noutput seen = t', table)


def from_above(found):
    return found.run(1, maps="last").map("seen")[::-1]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"compression": "lzw"},
        {"compression": "zlib", "predictor": True},
        {"compression": "zstd", "tile": (16, 16)},
        {"bigtiff": True, "byteorder": ">"},
    ],
)
def test_kinds_of_tiff(options):
    save_tiff(PIXELS, **options)
    np.testing.assert_array_equal(from_above(mapped()), PIXELS)
    assert warnings(mapped()) == ""


@pytest.mark.parametrize(("axis", "layout"), [(2, "contig"), (0, "separate"), (0, None)])
def test_one_band_of_several(axis, layout):
    names = '<GDALMetadata><Item name="DESCRIPTION" sample="2" role="description">June</Item></GDALMetadata>'
    save_tiff(
        np.stack([PIXELS, PIXELS + 1, PIXELS + 2], axis), planarconfig=layout, tags=[(42112, "s", 0, names)]
    )
    np.testing.assert_array_equal(from_above(mapped("band 2")), PIXELS + 1)
    np.testing.assert_array_equal(from_above(mapped('band "june"')), PIXELS + 2)
    assert "It has 3 bands, and the first is used. Choose one with: band 1" in warnings(mapped())
    assert "There is no band '4'" in refusal(lambda: mapped("band 4"))


@pytest.mark.parametrize(
    ("code", "declared"),
    [(255, "255"), (np.nan, "nan"), (np.finfo("float32").min, "-3.4e38"), (-9999, None), (-88.8, "-88.8")],
)
def test_cells_with_no_data(code, declared):
    pixels = PIXELS.copy()
    pixels[1, 2] = code
    save_tiff(pixels, tags=[(42113, "s", 0, declared)] if declared else [])
    assert "column 3 of row 2 from the top: This cell of the map has no data" in refusal(mapped)
    pixels[1, 2] = 7
    np.testing.assert_array_equal(from_above(mapped("missing 7")), pixels)


def test_packed_numbers_and_a_map_stored_from_the_south():
    packing = (
        '<GDALMetadata><Item name="SCALE" sample="0" role="scale">0.25</Item><Item name="OFFSET" sample="0" '
        'role="offset">3</Item></GDALMetadata>'
    )
    turned = (30.0, 0, 0, 0, 0, 30.0, 0, 0, *[0] * 7, 1.0)
    save_tiff((4 * PIXELS[::-1]).astype("int16"), tags=[(42112, "s", 0, packing), (34264, "d", 16, turned)])
    np.testing.assert_array_equal(from_above(mapped()), PIXELS + 3)


def test_a_tiff_of_levels():
    save_tiff(np.array([[1, 2, 0], [2, 2, 1]], "uint8"), 10.0, tags=[(42113, "s", 0, "0")])
    text = (
        f'{SMALL}\nfactor crop = wheat, oats, wood\nschedule crop from "t.csv" missing "wood"\n'
        "parameter k[crop] = [5, 6, 7]\noutput seen = k"
    )
    assert from_above(model(text)).tolist() == [[5, 6, 7], [6, 6, 5]]


def test_the_cell_size_is_checked_in_any_unit():
    save_tiff(PIXELS, 0.03, (1024, 0, 1, 1, 3076, 0, 1, 9036))
    assert warnings(mapped()) == ""
    assert "Its cell size is 0.03 km and the space's spacing 1 km" in warnings(
        mapped(space="space squares 40 x 20 spacing 1 {km}")
    )
    save_tiff(PIXELS, 0.01, (1024, 0, 1, 2))
    assert "Its cell size is 0.01 degrees" in warnings(mapped())
    esri = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 25\n1 2 3\n4 5 6\n"
    assert warnings(mapped(space="space squares 3 x 2 spacing 0.025 {km}", table=esri)) == ""
    assert "Its cell size is 25" in warnings(mapped(space="space squares 3 x 2 spacing 1 {km}"))


def test_faulty_tiffs(capsys):
    save_tiff(PIXELS, compression="lzw")
    assert "is 40 cells wide and 20 high, but the space is 3 x 2" in refusal(lambda: mapped(space=SMALL))
    assert "A map needs a space" in refusal(lambda: mapped(space=""))
    whole = Path("t.csv").read_bytes()
    for length in (4, 100, len(whole) - 200):
        Path("t.csv").write_bytes(whole[:length])
        assert "This TIFF is damaged" in refusal(mapped)
    assert capsys.readouterr().err == ""


def test_codes_in_grids_of_text():
    assert from_above(mapped("missing 0", SMALL, "1,2,-9999\n4,5,6\n")).tolist() == [[1, 2, 0], [4, 5, 6]]
    esri = "ncols 3\nnrows 2\ncellsize 10\nNODATA_value -3.40282e+38\n1 2 -3.4028234663852886e+38\n4 5 6\n"
    assert from_above(mapped("missing 0", SMALL, esri)).tolist() == [[1, 2, 0], [4, 5, 6]]


def test_fields_with_no_data():
    text = (
        SMALL
        + '\nfields from "t.csv" {}\ncoupling within = field_mean\ndata t from "t.csv" missing 4\n'
        + "stage m = t\nm -> m : 1 via within"
    )
    esri = "ncols 3\nnrows 2\ncellsize 10\nNODATA_value -1\n-1 1 1\n2 2 -1\n"
    assert refusal(lambda: model(text.replace(" {}", ""), esri)).endswith("missing 0")
    assert model(text.replace("{}", "missing 0")).run(1, maps="last").map("m").tolist() == [
        [2, 2, 4],
        [4, 1, 1],
    ]


@pytest.mark.parametrize("heading", ["x (cm),y (cm),t", "x_cm,y_cm,t", "X [cm],Y [cm],t", "x,y,t\ncm,cm,"])
def test_the_unit_of_coordinates_is_converted(heading):
    in_metres = from_above(mapped("", SMALL, "x,y,t\n0,0,120\n20,0,0\n10,10,45\n"))
    found = from_above(mapped("origin_x 500", SMALL, f"{heading}\n500,0,120\n2500,0,0\n1500,1000,45\n"))
    np.testing.assert_array_equal(found, in_metres)


@pytest.mark.parametrize("heading", ["lon,lat", "Longitude,Latitude", "x (°),y (°)", "x,y"])
def test_degrees_are_named_as_the_problem(heading):
    table = f"{heading},t\n-4.7801,37.8801,120\n-4.7803,37.8801,0\n"
    assert "degrees of longitude and latitude" in refusal(lambda: mapped("", SMALL, table))


def test_a_station_with_coordinates_is_no_map():
    found = mapped(
        "", f"{SMALL}\nstep day", "lat,lon,time,t\n37.1,-4.2,2020-01-01,1\n37.1,-4.2,2020-01-02,2\n"
    )
    assert found.run(2).series["seen"][1:].tolist() == [1, 2]
