"""Several images side by side, each with a label and the same enlarged detail."""

import math

from PIL import Image

from tvcli.figures import panels, style
from tvcli.figures.pair import INPUT, RESULT, PicturePair
from tvcli.figures.style import HEADING, MARGIN
from tvcli.io import Picture, on_one_scale

MOST_COLUMNS = 4
LARGEST_SIDE = 512


class ContactSheet:
    """Draws each image as it is added, so that only the reference stays in memory.

    The reference sets the detail and the grey scale for all, so that they can be compared.
    """

    def __init__(self, reference: Picture, name: str) -> None:
        self._reference = reference
        pair = PicturePair(reference, reference)
        self._view = view = panels.Framing.of(pair, LARGEST_SIDE)
        scale = panels.grey_scale(view.whole, pair.read(view.window), pair.white)
        self._footer = panels.footer(pair, *scale)
        self._cells: list[Image.Image] = []
        self._draw(pair, INPUT, name, "reference")

    def add(self, picture: Picture, name: str, note: str, *, same_scale: bool = False) -> None:
        """Add an image of the reference's shape. `same_scale` takes its values as they are."""
        reference, picture = on_one_scale(self._reference, picture)
        self._draw(PicturePair(reference, picture, same_scale=same_scale), RESULT, name, note)

    def image(self) -> Image.Image:
        cells = self._cells
        rows = math.ceil(len(cells) / MOST_COLUMNS)
        columns = math.ceil(len(cells) / rows)
        width, height = cells[0].size
        bottom = rows * height + (HEADING if self._footer else MARGIN)
        sheet = Image.new("RGB", (columns * width + MARGIN, bottom), style.PAPER)
        for number, cell in enumerate(cells):
            row, column = divmod(number, columns)
            sheet.paste(cell, (column * width, row * height))
        style.heading(sheet, MARGIN, bottom, note=self._footer)
        return sheet

    def _draw(self, pair: PicturePair, layer: int, name: str, note: str) -> None:
        view = self._view
        layers = pair.reduced(view.shrink)[0], pair.read(view.window)
        # The grey scale is the reference's, in the units that this pair shares.
        reduced, enlarged = (each[[INPUT, INPUT]] for each in layers)
        scale = panels.grey_scale(reduced, enlarged, pair.white)
        whole = panels.paint(layers[0][layer], *scale, view.grow)
        detail = panels.paint(layers[1][layer], *scale, view.zoom)
        upper = MARGIN // 2 + HEADING
        lower = upper + whole.height + HEADING
        cell = Image.new("RGB", (view.width + MARGIN, lower + detail.height), style.PAPER)
        cell.paste(whole, (MARGIN, upper))
        cell.paste(detail, (MARGIN, lower))
        panels.outline(cell, MARGIN, upper, view.window, view.grow / view.shrink)
        style.heading(cell, MARGIN, upper, style.fitted(name, view.width))
        style.heading(cell, MARGIN, lower, note=f"{note}; detail at {view.zoom}x")
        self._cells.append(cell)
