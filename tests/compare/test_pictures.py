"""What a plot shows is what the result says, and its words are true."""

import csv
import io
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection, PolyCollection, QuadMesh
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text

from compare.pictures import names, plots
from compare.pictures.charts import Panel, Series
from compare.pictures.drawing import new_figure
from compare.pictures.lattice import lattice_panel
from compare.pictures.statistics import large_deviation_panels
from hextasep import InputError, Judged, System, exact, plot, predict

AWKWARD = [r"$\frac{$", "--><b>x</b>", "=cmd", "核"]
CHAIN = System(5, alpha=0.3, beta=0.6)


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def series_of(panels, kind):
    return [series for panel in panels for series in panel.series if series.kind == kind]


def lone_sites(labels):
    """Each is fed at rate n and drained at rate 1, so its density and its flows are all n/(n + 1)."""
    return [bond for n, label in enumerate(labels, 1) for bond in (("in", label, n), (label, "out", 1))]


def test_labels_stay_text_in_plots_and_csv(hextasep):
    with Path("net.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("source", "target", "rate"), *lone_sites(AWKWARD)])
    assert hextasep("exact --graph net.csv --no-gap --csv out.csv --plot out.svg").status == 0
    rows = csv.DictReader(io.StringIO(Path("out.csv").read_text(encoding="utf-8")))
    found = {row["label"]: float(row["density"]) for row in rows}
    assert found == pytest.approx({r"$\frac{$": 1 / 2, "'--><b>x</b>": 2 / 3, "'=cmd": 3 / 4, "核": 4 / 5})
    picture = Path("out.svg").read_text(encoding="utf-8")
    assert not [node for node in ElementTree.fromstring(picture).iter() if node.tag.endswith("}b")]
    assert r"$\frac{$" in picture and "=cmd" in picture


def test_a_network_has_its_densities_and_flows_and_no_curve():
    result = exact(System(graph=lone_sites("abc")))
    panels = plots._exact(result)
    (arrows,), sites = series_of(panels, "flows"), series_of(panels, "sites")[0]
    assert dict(zip(sites.names, sites.z, strict=True)) == pytest.approx({"a": 1 / 2, "b": 2 / 3, "c": 3 / 4})
    flows = dict(zip(map(tuple, arrows.names.reshape(-1, 2)), arrows.z[::2], strict=True))
    assert flows == pytest.approx(
        {(a, b): n / (n + 1) for n, x in enumerate("abc", 1) for a, b in pairwise(["in", x, "out"])}
    )
    profile = plot(result).axes[1]
    assert [tick.get_text() for tick in profile.get_xticklabels()] == ["a", "b", "c"]
    assert {line.get_linestyle() for line in profile.lines} == {"None"}


def test_an_arrow_points_along_the_net_flow():
    result = exact(System(graph=[("b", "a", 0.5), ("in", "a", 1), ("a", "b", 1), ("b", "out", 1)]))
    (arrows,) = series_of(plots._exact(result), "flows")
    assert sorted(map(tuple, arrows.names.reshape(-1, 2))) == [("a", "b"), ("b", "out"), ("in", "a")]
    assert arrows.z == pytest.approx(result.current)


def test_long_names_stay_distinct():
    alike = ["ribosome at the start codon", "ribosome on the start codon", "ribosome at the last stop"]
    assert len(set(names.shortened(alike))) == 3 and max(map(len, names.shortened(alike))) <= 18
    assert names.shortened([f"{alike[0]} → b"])[0].endswith(" → b")
    assert names.shortened(["two\nlines", "\U0010fffd"]) == [r"two\nlines", r"\U0010fffd"]


def test_the_closure_is_drawn_as_quoted_with_its_band():
    prediction = predict(CHAIN, order=2, jobs=1)
    # A best value that no order has, as where the orders alternate.
    best = Judged(prediction.best.density.value + 0.1, np.full(5, 0.02))
    figure = plot(replace(prediction, best=replace(prediction.best, density=best)))
    (curve,) = [line for line in figure.axes[0].lines if line.get_label() == "closure, order 2"]
    (band,) = figure.axes[0].findobj(PolyCollection)
    corners = band.get_paths()[0].vertices
    assert curve.get_ydata() == pytest.approx(best.value)
    assert np.abs(corners[:, 1] - best.value[corners[:, 0].astype(int) - 1]) == pytest.approx(0.02)
    assert f"{CHAIN}\nShading: a theory's judged bound." in texts(figure)


def test_a_time_course_is_drawn_as_its_table_quotes_it():
    prediction = predict(CHAIN, [2], order=2, jobs=1)
    first, second = prediction.orders
    # Orders that alternate, so that the judged value is not the last order's.
    third = replace(second, order=3, transient=(first.transient + 3 * second.transient) / 4)
    prediction = replace(prediction, orders=(first, second, third))
    curve = series_of(plots._prediction(prediction), "closure")[0]
    assert curve.y == pytest.approx(prediction.table()["order_3"]) and curve.uncertainty.min() > 0


def test_a_figure_has_a_key_to_the_sublattices_only_where_they_differ():
    axes = plot(exact(CHAIN.replace(q=1), no_gap=True)).axes[0]
    odd, even, *keys = axes.lines
    assert (list(odd.get_xdata()), list(even.get_xdata())) == ([1, 3, 5], [2, 4])
    assert [(key.get_label(), key.get_linewidth()) for key in keys] == [
        ("sublattice x, odd ℓ", odd.get_linewidth()),
        ("sublattice y, even ℓ", even.get_linewidth()),
    ]
    assert odd.get_linewidth() > 2 * even.get_linewidth()
    assert legend(plot(exact(CHAIN, no_gap=True)).axes[0]) == ["exact steady state"]


def test_a_ribbons_maps_share_their_size_and_scale():
    prediction = predict(System(5, width=2, ribbon=True, alpha=0.5, beta=0.6), order=2, jobs=1)
    figure = plot(prediction)
    maps = [mesh for axes in figure.axes for mesh in axes.collections if isinstance(mesh, QuadMesh)]
    values = np.array([order.site_density for order in prediction.orders])
    assert np.array([mesh.get_array() for mesh in maps]).reshape(values.shape) == pytest.approx(values)
    assert {mesh.get_clim() for mesh in maps} == {(values.min(), values.max())}
    assert maps[0].axes.bbox.size == pytest.approx(maps[1].axes.bbox.size)
    assert figure.axes[0].get_ylabel() == "mean density of a ring"
    assert "Mean field is in the columns density, column_K" in prediction.headings()[""]


def test_successive_calls_on_one_axes_can_be_told_apart():
    axes = Figure().subplots()
    for alpha in (0.3, 0.4, 0.4):
        plot(exact(CHAIN.replace(alpha=alpha), no_gap=True), ax=axes)
    plot(exact(CHAIN, no_gap=True), ax=axes, label=r"$\alpha$", color="red")
    assert legend(axes) == [*(f"exact steady state, α = {each}" for each in ("0.3", "0.4", "0.4 (2)")), r"$\alpha$"]
    colours = [to_hex(line.get_color()) for line in axes.lines]
    assert len(set(colours)) == 4 and colours[-1] == "#ff0000"


def test_a_graph_gives_one_axes_its_profile_and_a_second_its_network():
    profile, network = Figure().subplots(2)
    plot(exact(System(graph=lone_sites("ab")), no_gap=True), ax=[profile, network])
    assert profile.lines[0].get_ydata() == pytest.approx([1 / 2, 2 / 3])
    assert {"a: 0.50", "b: 0.67"} <= set(texts(network))


@pytest.mark.parametrize("options", [{"color": "no colour"}, {"ax": "left"}, {"ax": []}, {"path": "plot.jpg"}])
def test_bad_options_of_a_plot(options):
    with pytest.raises(InputError):
        plot(CHAIN, **options)


@pytest.mark.parametrize(("width", "count"), [(None, 1), (3, 6)])
def test_a_slow_bond_is_drawn_where_it_is(width, count):
    panel = lattice_panel(System(9, width=width, alpha=1, beta=1, slow_bond={6: 0.1}))
    (slow,), (odd, even, *_) = series_of([panel], "bold arrows"), series_of([panel], "sites")
    assert slow.label == "slow bond, rate 0.1" and len(slow.x) == 2 * count
    assert slow.x[::2] == pytest.approx(even.x[2]) and slow.x[1::2] == pytest.approx(odd.x[3])


def test_a_slow_bond_stands_out_on_a_long_chain():
    (disc,) = plot(System(400, alpha=1, beta=1, slow_bond={200: 0.1})).axes[0].findobj(PathCollection)
    assert len(disc.get_offsets()) == 1 and disc.get_sizes()[0] >= 20**2


def test_a_lattice_is_drawn_without_its_end_rates(hextasep):
    outcome = hextasep("lattice --sites 60 --plot chain.svg")
    assert outcome.status == 0 and "α" not in outcome.out and Path("chain.svg").exists()
    assert "only --plot does without" in hextasep("lattice --sites 60").err
    sites = series_of([lattice_panel(System(60, alpha=1, beta=1))], "sites")[0]
    assert np.ptp(sites.x) < 5 * np.ptp(sites.y)


@pytest.mark.parametrize("tilts", [[-1, 1], [0.5, 1, 2], np.linspace(-2, 2, 9), [-8, -1, 3, 8]])
def test_the_rate_function_of_one_site(tilts):
    """With α = β = 1, θ(s) = exp(s/2) − 1, and so I(j) = 2j ln 2j − 2j + 1."""
    result = exact(System(1, alpha=1, beta=1), tilt=tilts)
    curve, gaussian = plots._exact(result)[-1].series
    miss = curve.y - (2 * curve.x * np.log(2 * curve.x) - 2 * curve.x + 1)
    assert ("lower bound" in curve.label) == (max(tilts) == 8)
    assert (miss <= 0).all() if max(tilts) == 8 else (np.abs(miss) <= curve.uncertainty).all()
    assert gaussian.y == pytest.approx(2 * (curve.x - 0.5) ** 2)
    assert len(tilts) < 9 or curve.uncertainty.max() < 0.01 * curve.y.max()


def test_a_count_that_never_fluctuates_has_no_rate_function():
    assert len(large_deviation_panels(np.array([-1.0, 1]), np.zeros(2), "exact", "", 0, 0)) == 1


def test_numbers_along_an_axis_do_not_touch():
    panel = Panel("tilt s", "y", [Series("line", "exact", [-1, 1], [0, 1])])
    figure = new_figure([panel, panel])
    renderer = FigureCanvasAgg(figure).get_renderer()
    boxes = [tick.get_window_extent(renderer) for tick in figure.axes[0].get_xticklabels()]
    assert len(boxes) > 2 and all(left.x1 + 3 < right.x0 for left, right in pairwise(boxes))


def test_a_covariance_is_printed(hextasep):
    """Two sites at α = β = 1 have the weights 1, 2, 1, 1 for 00, 10, 01, 11."""
    assert hextasep("exact --sites 2 --alpha 1 --beta 1 --covariance").out.split()[-6:] == [
        *("1", "0.24", "-0.04"),
        *("2", "-0.04", "0.24"),
    ]
