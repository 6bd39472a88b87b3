"""Small pictures that live inside the page."""

import base64
import io

import numpy as np
from PIL import Image

from fastsax.plot._look import PATTERN, rgb


def png_url(index: np.ndarray, palette: np.ndarray) -> str:
    """Of an image whose pixels index the rows of a uint8 RGB or RGBA palette."""
    if len(palette) <= 256:
        image = Image.fromarray(index.astype(np.uint8))
        image.putpalette(palette.tobytes(), "RGBA"[: palette.shape[1]])
    else:
        image = Image.fromarray(palette[index])
    content = io.BytesIO()
    image.save(content, "PNG")
    return "data:image/png;base64," + base64.b64encode(content.getvalue()).decode()


def patterns() -> dict[str, str]:
    """A tile for each state. Printers drop the thin lines of a CSS gradient, but not a picture."""
    palette = np.array([rgb("#ffffff"), rgb(PATTERN)])
    tiles = {"gap": np.eye(5)[::-1], "non_wear": np.eye(3, 1)}
    return {state: png_url(tile, palette) for state, tile in tiles.items()}
