"""Reads an image file as shades of grey in [0, 1]."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from problems.arithmetic import Array
from problems.readers.source import Source

_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP", "PPM")  # none starts another program
_MOST_DECODED = 50_000_000  # pixels


def read_picture(path: str | Path, size: int | None, most: int) -> tuple[Array, str]:
    """The picture, shrunk to a longer side of `size`, and a line on what was read."""
    source = Source(Path(path).expanduser())
    picture, changes = _decoded(source)
    height, width = picture.shape
    note = f"read {source}: {height} × {width} pixels"
    if size is not None and size < max(height, width):
        picture = shrunk(picture, size)
        changes.append(f"shrunk to {picture.shape[0]} × {picture.shape[1]}")
    if picture.size > most:
        fits = int(max(height, width) * (most / (height * width)) ** 0.5) - 1
        raise source.error(
            f"{picture.size:,} pixels are past the limit of {most:,}; set problem.size={fits}"
        )
    return picture, "; ".join([note, *changes])


def shrunk(picture: Array, size: int) -> Array:
    """To a longer side of `size`, each pixel the mean of those that it covers."""
    from PIL import Image

    height, width = (max(round(side * size / max(picture.shape)), 1) for side in picture.shape)
    image = Image.fromarray(picture.astype(np.float32))
    return np.asarray(image.resize((width, height), Image.Resampling.BOX), dtype=float)


def _decoded(source: Source) -> tuple[Array, list[str]]:
    from PIL import Image, ImageOps, UnidentifiedImageError

    content, too_large = source.content, f"it has over {_MOST_DECODED:,} pixels"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            image: Any = Image.open(io.BytesIO(content), formats=_FORMATS)
            if image.width * image.height > _MOST_DECODED:
                raise Image.DecompressionBombError
            frames, deep = getattr(image, "n_frames", 1), image.format in ("PNG", "PPM")
            image = ImageOps.exif_transpose(image)
            picture, changes = _grey(image, deep)
    except UnidentifiedImageError:
        raise source.error(f"not a picture in any of {', '.join(_FORMATS)}") from None
    except Image.DecompressionBombError:
        raise source.error(too_large) from None
    except Exception as error:  # each of pillow's decoders fails in its own way
        raise source.error(f"the picture is damaged ({error})") from None
    if not np.isfinite(picture).all():
        raise source.error("the picture holds NaN or infinity")
    if not 0 <= picture.min() <= picture.max() <= 1:
        changes.append(f"values from {picture.min():g} to {picture.max():g} mapped to [0, 1]")
        picture = (picture - picture.min()) / (np.ptp(picture) or 1.0)
    return picture, changes + [f"the first of {frames} frames"] * (frames > 1)


def _grey(image: Any, deep: bool) -> tuple[Array, list[str]]:
    """`deep` says that the format's wide integers have 16 bits."""
    from PIL import Image

    if image.mode.startswith("I;16") or (image.mode == "I" and deep):
        return np.asarray(image) / 65535, []
    if image.mode in ("I", "F"):
        return np.asarray(image, dtype=float), []
    changes = ["colour turned to grey"] * (image.mode not in ("1", "L", "LA"))
    if image.has_transparency_data:
        image = image.convert("RGBA")
        if image.getextrema()[3][0] < 255:
            image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image)
            changes.append("laid on white")
    return np.asarray(image.convert("L")) / 255, changes
