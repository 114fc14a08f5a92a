"""Maps put each cell where it is, in its own shape."""

from itertools import combinations

import numpy as np
import pytest
from PIL import Image

import lifestage
from lifestage.figures.plots.canvas import own_settings


def spreading(space, steps=2):
    text = f"space {space}\ncoupling near = neighbours\nstage n = column + 10 * row\nn -> n : 0.9 via near"
    return lifestage.parse(text).run(steps, maps="all")


def test_hexagons_are_regular_and_tile_the_field():
    cells = lifestage.plot_maps(spreading("hexagons 4 x 3 spacing 2 {m}", 0)).axes[0].collections[0]
    corners = np.array([path.vertices[:6] for path in cells.get_paths()])
    assert np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2) == pytest.approx(2 / np.sqrt(3))
    # The first cell of row 2 lies half a cell along, and shares a side with the two below it.
    assert corners[4].mean(axis=0) == pytest.approx([1, np.sqrt(3)])
    for below in (0, 1):
        assert (np.linalg.norm(corners[4][:, None] - corners[below], axis=2) < 1e-9).sum() == 2
    assert list(cells.get_array()[[0, 1, 4]]) == [11, 12, 21]


def test_squares_have_row_one_at_the_bottom_and_steps_share_a_scale():
    plot = lifestage.plot_maps(spreading("squares 4 x 3 spacing 5 {m}"))
    assert [axes.get_title("left") for axes in plot.axes] == ["(a) Step 0", "(b) Step 1", "(c) Step 2"]
    first, _, last = (axes.collections[0] for axes in plot.axes)
    assert list(first.get_array()[0]) == [11, 12, 13, 14]
    assert (plot.axes[0].get_ylim(), plot.axes[0].get_xlabel()) == ((-2.5, 12.5), "x (m)")
    assert first.get_clim() == last.get_clim()


def test_a_line_is_a_profile_and_patches_are_bars():
    assert list(lifestage.plot_maps(spreading("line 3")).axes[0].lines[0].get_ydata()) == [11, 12, 13]
    patches = lifestage.parse("space patches a, b\nstage n[patch] = [4, 8]\nn -> n : 0.5").run(1, maps="last")
    assert [bar.get_width() for bar in lifestage.plot_maps(patches).axes[0].patches] == [2, 4]


@pytest.mark.parametrize("space", ["hexagons 4 x 4", "squares 4 x 4", "line 5"])
def test_an_animation_has_a_frame_for_each_step(space, tmp_path):
    for name in ("a.gif", "b.gif"):
        lifestage.plot_maps(spreading(space), tmp_path / name, dpi=50)
    with Image.open(tmp_path / "a.gif") as animation:
        assert animation.n_frames == 3
    assert (tmp_path / "a.gif").read_bytes() == (tmp_path / "b.gif").read_bytes()


def test_too_many_or_too_few_steps(tmp_path):
    with pytest.raises(lifestage.ModelError, match="61 maps are too many for one figure, which holds 48"):
        lifestage.plot_maps(spreading("squares 2 x 2", 60))
    with pytest.raises(lifestage.ModelError, match="takes from 2 to 300 steps, and this run kept 1"):
        lifestage.plot_maps(spreading("squares 2 x 2", 0), tmp_path / "a.gif")


@pytest.mark.parametrize(
    ("size", "maps"), [("9 x 9", [1]), ("9 x 9", "all"), ("30 x 4", [1]), ("4 x 30", "all")]
)
def test_panels_and_their_colour_bars_keep_apart_and_on_the_sheet(size, maps):
    text = f"""space squares {size} spacing 1000 {{m}}
stage a = 1e7 * column {{1/ha}} "Weed seed in the stored grain"
stage b = 1e-5 * row "Another stage with a long label"
a -> a : 0.9
b -> b : 0.9"""
    plot = lifestage.plot_maps(lifestage.parse(text).run(2, maps=maps))
    with own_settings():
        boxes = [axes.get_tightbbox() for axes in plot.axes]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert all(plot.bbox.contains(*box.min) and plot.bbox.contains(*box.max) for box in boxes)


def test_a_line_at_many_steps_is_one_picture_of_distance_against_time():
    axes = lifestage.plot_maps(spreading("line 5 spacing 2 {m}", 60)).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Position (m)", "Step")
    assert (axes.get_xlim(), axes.get_ylim()) == ((-1, 9), (-0.5, 60.5))
    assert list(axes.collections[0].get_array()[0]) == [11, 12, 13, 14, 15]


@pytest.mark.parametrize("size", ["300 x 3", "3 x 300", "12 x 200"])
def test_no_numbers_or_titles_overlap_on_a_long_thin_field(size):
    plot = lifestage.plot_maps(spreading(f"squares {size} spacing 10 {{m}}"))
    texts = []
    for axes in plot.axes:
        texts += [axes._left_title, *axes.texts]
        for axis in (axes.xaxis, axes.yaxis):
            low, high = axis.get_view_interval()
            texts += [tick.label1 for tick in axis.get_major_ticks() if low <= tick.get_loc() <= high]
    with own_settings():
        plot.draw_without_rendering()
        boxes = [text.get_window_extent() for text in texts if text.get_visible() and text.get_text()]
    assert len(boxes) > 5
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
