"""A figure that the reader drives with a slider.

Matplotlib draws every position of the slider when the notebook runs, and the page only swaps the
pictures. So each one shows values that the library computed, and the page loads nothing.
"""

import base64
import dataclasses
import hashlib
import io
import itertools
import json
import math
from collections.abc import Callable, Sequence
from importlib import resources
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from credal_book import figures

_MOST_POSITIONS = 60  # Each panel of each costs about a tenth of a second and 20 kB.


@dataclasses.dataclass(frozen=True)
class Slider:
    """A slider's label, the values that it steps through, and how to print one.

    The slider starts at ``start``, which joins the values if it is not among them.

    >>> Slider("ε", [0, 0.5, 1], start=0.2).steps
    [0, 0.2, 0.5, 1]
    """

    label: str
    values: Sequence[float]
    start: float
    format: str = "{:g}"

    @property
    def steps(self) -> list[float]:
        others = {value for value in self.values if not math.isclose(value, self.start)}
        return sorted([*others, self.start])


def show(
    draw: Callable[..., str],
    sliders: Sequence[Slider],
    caption: str,
    *,
    alt: str,
    name: str | None = None,
    panels: int = 1,
    height: float = 3.2,
) -> None:
    """Show a numbered figure with sliders, or its starting position where no script runs.

    ``draw(axes, *values)`` gets a list of ``panels`` empty axes and a value of each slider. It
    draws that position and returns a plain sentence with its numbers, which is shown under the
    panels and spoken by a screen reader. Panels stand two abreast, and one above another on a
    phone. Their limits and layout hold still as the sliders move. ``height`` is a panel's, in
    inches, and the other arguments are those of :func:`credal_book.figures.show`.
    """
    positions = list(itertools.product(*(slider.steps for slider in sliders)))
    if not 2 <= len(positions) <= _MOST_POSITIONS:
        raise ValueError(
            f"A figure takes 2 to {_MOST_POSITIONS} positions of its sliders, "
            f"and these have {len(positions)}."
        )
    start = positions.index(tuple(slider.start for slider in sliders))
    size = (figures.WIDTH * (0.65 if panels == 1 else 0.5), height)
    frames = [[Figure(size).add_subplot() for _ in range(panels)] for _ in positions]
    readouts = [draw(axes, *values) for axes, values in zip(frames, positions, strict=True)]
    if not all(isinstance(readout, str) for readout in readouts):
        raise TypeError("draw must return a sentence that says what the position shows.")
    pictures = [_pictures(panel, start) for panel in zip(*frames, strict=True)]

    settings = {
        "sliders": [
            {
                "label": slider.label,
                "steps": [slider.format.format(value) for value in slider.steps],
                "start": slider.steps.index(slider.start),
            }
            for slider in sliders
        ],
        "readouts": [" ".join(readout.split()) for readout in readouts],
        "panels": [[_encoded(picture) for picture in panel] for panel in pictures],
        "inches": size[0],
    }
    still = _encoded(_tiled([panel[start] for panel in pictures]))
    figures.show_picture(still, caption, alt=alt, name=name, around=_markup(settings))


def _pictures(frames: Sequence[Axes], start: int) -> list[Image.Image]:
    """Draw one panel at every position, with limits that hold them all and the start's layout."""
    for axis in "xy":
        limits = [getattr(ax, f"get_{axis}bound")() for ax in frames]
        lows, highs = zip(*limits, strict=True)
        for ax in frames:
            getattr(ax, f"set_{axis}bound")(min(lows), max(highs))
    _picture(frames[start])
    place = frames[start].get_position(original=True)
    for ax in frames:
        ax.figure.set_layout_engine("none")  # type: ignore[union-attr]
        ax.set_position(place)
    return [_picture(ax) for ax in frames]


def _picture(ax: Axes) -> Image.Image:
    canvas = FigureCanvasAgg(ax.figure)  # type: ignore[arg-type]
    canvas.figure.set(dpi=figures.DPI, facecolor="white")
    canvas.draw()
    return Image.frombytes("RGBA", canvas.get_width_height(), canvas.buffer_rgba()).convert("RGB")


def _tiled(panels: Sequence[Image.Image]) -> Image.Image:
    width, height = panels[0].size
    size = (width * min(len(panels), 2), height * math.ceil(len(panels) / 2))
    whole = Image.new("RGB", size, "white")
    for number, panel in enumerate(panels):
        whole.paste(panel, (width * (number % 2), height * (number // 2)))
    return whole


def _encoded(picture: Image.Image) -> str:
    buffer = io.BytesIO()
    # A palette makes the file a third of the size.
    picture.quantize(method=Image.Quantize.MAXCOVERAGE).save(buffer, "png")
    return base64.b64encode(buffer.getvalue()).decode()


def _markup(settings: dict[str, Any]) -> tuple[str, str]:
    """Return the HTML that goes before and after the still figure, to bring it to life."""
    # An escaped "<" keeps a label from closing the script.
    data = json.dumps(settings).replace("<", r"\u003c")
    key = hashlib.sha256(data.encode()).hexdigest()[:12]
    script = resources.files(__package__).joinpath("sliders.js").read_text(encoding="utf-8")
    return (
        f'<div class="slider-figure" data-key="{key}">',
        f'</div>\n\n<script>{{\n{script}\naddSliders("{key}", {data});\n}}</script>',
    )
