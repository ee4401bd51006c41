"""TIFFs of each depth, written here byte by byte, as Pillow cannot write them all."""

import struct

import numpy as np
import pytest

from problems.readers.picture import read_picture

SHADES = np.array([[0, 1 / 3], [2 / 3, 1]]) / 5


def tiff(bits, photometric, is_float):
    levels = np.rint(SHADES.ravel() * (2**bits - 1)).astype(int)
    if bits == 12:
        pixels = bytes.fromhex("".join(f"{level:03x}" for level in levels))
    else:
        pixels = (SHADES.astype("<f4") if is_float else levels.astype(f"<u{bits // 8}")).tobytes()
    tags = {256: 2, 257: 2, 258: bits, 259: 1, 262: photometric, 273: 8, 278: 2, 279: len(pixels)}
    tags[339] = 3 if is_float else 1
    entries = b"".join(struct.pack("<HHII", tag, 3, 1, value) for tag, value in tags.items())
    opening = struct.pack("<2sHI", b"II", 42, 8 + len(pixels))
    return opening + pixels + struct.pack("<H", len(tags)) + entries + bytes(4)


@pytest.mark.parametrize(
    ("bits", "photometric", "is_float"),
    [(8, 0, 0), (12, 1, 0), (16, 0, 0), (16, 1, 0), (32, 1, 0), (32, 0, 1), (32, 1, 1)],
)
def test_a_tiff_runs_from_black_to_white_at_any_depth(save, bits, photometric, is_float):
    picture, _ = read_picture(save(tiff(bits, photometric, is_float), "a.tif"), None, 100)
    assert picture == pytest.approx(SHADES if photometric else 1 - SHADES)
