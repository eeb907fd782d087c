"""The explorer for Jupyter: move the target, and watch every rule decide.

Without a running Jupyter kernel, it shows a still picture. The book has its own explorer, in
JavaScript.
"""

import io
from typing import Any

import ipywidgets as widgets
import numpy as np
from IPython.display import display
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from .. import rules
from ..analysis.variations import coarsened, varied
from ..fusion import UNKNOWN_POWER, statistics
from ..model import Array
from ..scenario import Scenario
from ..simulation import draw_bits
from ..spec.caching import cached
from . import maps, plots
from .notebook import picture

SHOWN = (*UNKNOWN_POWER, "glod", "blod", "cr")  # the rules in the table of verdicts
PF = 0.01  # the false-alarm rate at which they decide

# These are small, so that new thresholds are ready between two moves of a slider.
NULL_RUNS = 3000  # quiet snapshots: those without a target
_POSITION_BINS = 30  # along each axis of a line or a plane
_POSITION_BINS_IN_A_VOLUME = 10
_POWER_BINS = 3

_ROUNDING = 1e-5  # a statistic that exceeds its threshold by less than this counts as equal
_FIRST_PLACE = (0.3, 0.6, 0.5)  # where the target starts, as a fraction of each axis


@cached(maxsize=256)
def _thresholds(scenario: Scenario) -> dict[str, float]:
    """For each rule, the value that its statistic exceeds in at most `PF` of quiet snapshots."""
    quiet_bits = draw_bits(scenario, NULL_RUNS, np.random.default_rng(0))
    quiet = statistics(scenario, quiet_bits, SHOWN)
    return {rule: float(np.quantile(quiet[rule], 1 - PF, method="higher")) for rule in SHOWN}


class Explorer:
    """An interactive picture of one snapshot, with controls for the target and the channel.

    It shows the surfaces of the GLRT and of G-LOD, and whether each rule raises the alarm. For
    speed the rules search a coarse grid, and their thresholds are rough. One slider sets the
    bit-error probability of all links, and starts at their mean in the scenario.
    """

    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        bins = _POSITION_BINS_IN_A_VOLUME if len(scenario.box) == 3 else _POSITION_BINS
        self.base = varied(coarsened(scenario, bins), "power_bins", _POWER_BINS)
        self.rng = np.random.default_rng(seed)
        # A sensor reports 1 when its number here is below its probability of a 1.
        self.noise = self.rng.random(scenario.count)

        self.place = _position_sliders(scenario)
        self.snr = _slider("SNR (dB)", scenario.snr_db, low=-10, high=30, step=1)
        mean_bit_error = float(np.mean(scenario.bit_error))
        self.bit_error = _slider("bit error", mean_bit_error, low=0, high=0.5, step=0.01)
        self.law = _attenuation_menu(scenario)
        self.present = widgets.Checkbox(True, description="target present")
        self.again = widgets.Button(description="New snapshot")

        controls = [*self.place, self.snr, self.bit_error, self.law, self.present]
        for control in controls:
            control.observe(self.update, "value")
        self.again.on_click(self.redraw_noise)

        self._painter = _Painter(self.base)
        self.image = widgets.Image(format="png", layout={"max_width": "900px", "width": "100%"})
        control_row = widgets.Box([*controls, self.again], layout={"flex_flow": "row wrap"})
        self.widget = widgets.VBox([control_row, self.image])
        self.update()

    def redraw_noise(self, _: Any = None) -> None:
        """Take a new snapshot, as the button does."""
        self.noise = self.rng.random(self.base.count)
        self.update()

    def update(self, _: Any = None) -> None:
        """Recompute from the controls. The noise stays, so only what was moved changes the bits."""
        scenario = self.base.replace(
            attenuation=self.law.value, snr_db=self.snr.value, bit_error=self.bit_error.value
        )
        if self.present.value:
            target = np.array([slider.value for slider in self.place])
            bits = self.noise < scenario.rho1(target)[0]
        else:
            target = None
            bits = self.noise < scenario.rho0

        values = statistics(scenario, bits, SHOWN)
        self.verdicts = {}
        table = []
        for rule, threshold in _thresholds(scenario).items():
            (value,) = values[rule]
            self.verdicts[rule] = bool(value > threshold + _ROUNDING)
            numbers = f"{plots.label(rule):9}{value:5.1f}{threshold:13.1f}"
            table.append((numbers, self.verdicts[rule]))
        self.image.value = self._painter.paint(scenario, bits, target, table)

    def show(self) -> None:
        """Display the controls, with a still picture for viewers that cannot run them."""
        alarms = [rule for rule, is_alarm in self.verdicts.items() if is_alarm]
        description = f"explorer; alarms: {', '.join(alarms) or 'none'}"
        still = picture(bytes(self.image.value), description)
        display(self.widget._repr_mimebundle_() | still, raw=True)


def _slider(name: str, value: float, low: float, high: float, step: float) -> widgets.FloatSlider:
    """A slider from `low` to `high`, or further if that is needed to reach `value`."""
    return widgets.FloatSlider(
        value, description=name, min=min(low, value), max=max(high, value), step=step
    )


def _position_sliders(scenario: Scenario) -> list[widgets.FloatSlider]:
    """A slider for each axis of the region."""
    axis_names = ("north", "east", "z") if scenario.projection else ("x", "y", "z")
    sliders = []
    for axis, (low, high) in enumerate(scenario.box):
        width = high - low
        step = width / 100 if width > 0 else 1
        start = low + _FIRST_PLACE[axis] * width
        sliders.append(_slider(f"target {axis_names[axis]}", start, low, high, step))
    return sliders


def _attenuation_menu(scenario: Scenario) -> widgets.Dropdown:
    options: list[tuple[str, Any]] = [(label, law) for law, label in plots.LAWS.items()]
    if callable(scenario.attenuation):
        options.append(("your own", scenario.attenuation))
    return widgets.Dropdown(options=options, value=scenario.attenuation, description="attenuation")


class _Painter:
    """The picture: the surfaces of the GLRT and of G-LOD, beside a table of verdicts.

    Axes, labels and colour bars take long to draw and never change. So they are drawn once and kept
    as a background, and each picture is painted over a copy of that.
    """

    def __init__(self, scenario: Scenario) -> None:
        figure = Figure(figsize=(9, 3.1), dpi=100, layout="constrained")
        left, middle, self.table = figure.subplots(1, 3, width_ratios=[1, 1, 1.35])
        self.glrt = _blank_surface(left, scenario, "GLRT surface", low=-10, high=15)
        self.glod = _blank_surface(middle, scenario, "G-LOD surface", low=-2, high=10)
        self.table.set_title(f"verdicts at {plots.PF} = {PF}")
        self.table.set_axis_off()
        self._write(0, f"{'':9}value  alarm above", "black")

        self.canvas = FigureCanvasAgg(figure)
        self.canvas.draw()
        self.background = self.canvas.copy_from_bbox(figure.bbox)

    def paint(
        self, scenario: Scenario, bits: Array, target: Array | None, table: list[tuple[str, bool]]
    ) -> bytes:
        """One snapshot as a PNG. A row of the table is a rule's numbers, and whether it alarms."""
        snapshots = bits[np.newaxis]  # the rules take many, and we have one
        llr = rules.llr_surface(scenario, snapshots, scenario.grid)[0]  # (positions, powers)
        score = rules.lod_surface(scenario, snapshots)[0]  # (positions,)

        self.canvas.restore_region(self.background)
        passing = []  # what belongs to this picture alone
        for surface, values in (self.glrt, llr.max(axis=1)), (self.glod, score):
            ax = surface.axes
            set_values = surface.set_data if ax.images else surface.set_ydata
            set_values(maps.on_bins(scenario, values))
            ax.draw_artist(surface)
            maps.sensors(ax, scenario, bits)
            if target is not None:
                maps.mark(ax, scenario, target)
            passing += ax.collections
        for row, (numbers, is_alarm) in enumerate(table, start=1):
            verdict, colour = ("ALARM", maps.FIRED) if is_alarm else ("quiet", "black")
            passing.append(self._write(row, f"{numbers}  {verdict}", colour))
        for artist in passing:
            self.canvas.figure.draw_artist(artist)
            artist.remove()

        png = io.BytesIO()
        pixels = np.asarray(self.canvas.buffer_rgba())
        Image.fromarray(pixels).save(png, "png", compress_level=1)  # the quickest
        return png.getvalue()

    def _write(self, row: int, text: str, colour: str) -> Any:
        height = 0.9 - 0.11 * row  # as a fraction of the panel
        return self.table.text(0, height, text, color=colour, family="monospace", in_layout=False)


def _blank_surface(ax: Any, scenario: Scenario, title: str, low: float, high: float) -> Any:
    """Set up a panel, and return its image, or its curve if the region is a line."""
    blank = np.zeros(len(scenario.grid.positions))
    surface = maps.field(ax, scenario, blank, "", vmin=low, vmax=high)
    surface.set_animated(True)  # this keeps it out of the background
    maps.outline(ax, scenario, linewidth=0)  # unseen, but it makes room for the whole region
    ax.set_title(title)
    if not ax.images:
        ax.set_ylim(low, 2 * high)  # a colour can saturate, but a curve would be cut off
    ax.set_autoscale_on(False)
    return surface
