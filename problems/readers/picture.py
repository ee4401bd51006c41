"""Reads an image file, or an array, as shades of grey from 0 to about 1."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from problems.arithmetic import Array
from problems.readers.objects import InMemory
from problems.readers.source import Source

_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP", "PPM")  # none starts another program
_MOST_DECODED = 50_000_000  # pixels
_BRIGHTEST = 2  # noise takes a picture in [0, 1] somewhat beyond it
_BITS, _PHOTOMETRIC, _SAMPLE_FORMAT = 258, 262, 339  # TIFF's tags


def read_picture(data: str | Path | InMemory, size: int | None, most: int) -> tuple[Array, str]:
    """The picture, shrunk to a longer side of `size`, and a line on what was read."""
    source = data if isinstance(data, InMemory) else Source(Path(data).expanduser())
    picture, changes = _given(source) if isinstance(source, InMemory) else _decoded(source)
    if not np.isfinite(picture).all():
        raise source.error("the picture holds NaN or infinity")
    if (brightest := np.abs(picture).max()) > _BRIGHTEST:
        picture = picture / brightest
        changes.append(f"divided by its greatest value, {brightest:g}")
    height, width = picture.shape
    note = f"read {source}: {height} × {width} pixels"
    if size is not None and size < max(height, width):
        picture = _shrunk(picture, size)
        changes.append(f"shrunk to {picture.shape[0]} × {picture.shape[1]}")
    if picture.size > most:
        fits = int(max(height, width) * (most / (height * width)) ** 0.5) - 1
        raise source.error(
            f"{picture.size:,} pixels are past the limit of {most:,}; set problem.size={fits}"
        )
    return picture, "; ".join([note, *changes])


def _shrunk(picture: Array, size: int) -> Array:
    """To a longer side of `size`, each pixel the mean of those that it covers."""
    from PIL import Image

    height, width = (max(round(side * size / max(picture.shape)), 1) for side in picture.shape)
    image = Image.fromarray(picture.astype(np.float32))
    return np.asarray(image.resize((width, height), Image.Resampling.BOX), dtype=float)


def _given(data: InMemory) -> tuple[Array, list[str]]:
    table = data.table
    if table.target is not None or table.words or not isinstance(table.values, np.ndarray):
        raise data.error("a picture is one dense array of numbers, with rows and columns")
    return table.values, []


def _decoded(source: Source) -> tuple[Array, list[str]]:
    from PIL import Image, ImageOps, UnidentifiedImageError

    content, too_large = source.content, f"it has over {_MOST_DECODED:,} pixels"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            image: Any = Image.open(io.BytesIO(content), formats=_FORMATS)
            if image.width * image.height > _MOST_DECODED:
                raise Image.DecompressionBombError
            frames = getattr(image, "n_frames", 1)
            tags = dict(image.tag_v2) if image.format == "TIFF" else {}  # which turning it drops
            picture, changes = _grey(ImageOps.exif_transpose(image), tags)
    except UnidentifiedImageError:
        raise source.error(f"not a picture in any of {', '.join(_FORMATS)}") from None
    except Image.DecompressionBombError:
        raise source.error(too_large) from None
    except Exception as error:  # each of pillow's decoders fails in its own way
        raise source.error(f"the picture is damaged ({error})") from None
    return picture, changes + [f"the first of {frames} frames"] * (frames > 1)


def _wide_grey(samples: Array, tags: dict[int, Any]) -> Array:
    """Pillow leaves samples of over 8 bits as they are stored. Only a TIFF has `tags`."""
    if samples.dtype.kind != "f" and tags.get(_SAMPLE_FORMAT, (1,))[0] == 1:  # unsigned
        levels = 2 ** tags.get(_BITS, (16,))[0]
        samples = samples.astype(np.int64) % levels / (levels - 1)  # pillow's 32 bits have a sign
    samples = samples.astype(float)
    if tags.get(_PHOTOMETRIC) == 0:  # white is zero
        return (samples.max() if samples.max() > _BRIGHTEST else 1.0) - samples
    return samples


def _grey(image: Any, tags: dict[int, Any]) -> tuple[Array, list[str]]:
    from PIL import Image

    if image.mode.startswith("I") or image.mode == "F":
        return _wide_grey(np.asarray(image), tags), []
    changes = ["colour turned to grey"] * (image.mode not in ("1", "L", "LA"))
    if image.has_transparency_data:
        image = image.convert("RGBA")
        if image.getextrema()[3][0] < 255:
            image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image)
            changes.append("laid on white")
    return np.asarray(image.convert("L")) / 255, changes
