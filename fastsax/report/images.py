"""Small pictures that live inside the page."""

import base64
import io

import numpy as np
from PIL import Image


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
