import dataclasses

import matplotlib.style
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection

from compare.pictures import drawing
from compare.pictures.charts import Panel, Series, residual_panel


@pytest.mark.parametrize(
    ("low", "high"), [(0, 9), (-2e-3, 0), (-2e-5, 0), (-1.9e-6, 0), (-3e-12, 0), (0.49999, 0.5), (0, 9e5)]
)
def test_axis_labels_are_clear_of_the_ticks_and_on_the_page(low, high):
    series = [Series("line", "theory", np.arange(2), np.array([low, high]))]
    with matplotlib.style.context(["default", drawing._STYLE]):
        figure = drawing._figure([Panel("x", "density", series), residual_panel("x", series)])
        FigureCanvasAgg(figure).draw()
        for axes in figure.axes:
            label = axes.yaxis.label.get_window_extent()
            assert 0 <= label.x0 < label.x1 < min(tick.get_window_extent().x0 for tick in axes.get_yticklabels())


def test_a_bound_that_includes_zero_does_not_fill_a_logarithmic_panel():
    def drawn(bound):
        series = Series("best", "closure", np.arange(1, 4), np.ones(3), uncertainty=np.array([0.1, 0.5, bound]))
        panels = [Panel("x", "rate", [dataclasses.replace(series, is_sampled=True)], log="y")]
        (shading,) = drawing._figure(panels).axes[0].collections
        return isinstance(shading, LineCollection), "may include zero" in " ".join(drawing._footnote(panels, 20))

    assert (drawn(0.9), drawn(1.1)) == ((False, False), (True, True))
