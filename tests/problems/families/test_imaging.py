"""`imaging`, and the picture files that it reads."""

import tracemalloc

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import harness
from problems import InputError, build

SHADES = np.arange(0, 240, 10, dtype=np.uint8).reshape(4, 6)


@pytest.mark.parametrize("task", ["denoise", "deblur"])
@pytest.mark.parametrize(
    ("penalty", "shape", "formula"),
    [
        ("l1_l2", None, lambda d: 0.2 * (d.sum() - np.hypot(*d).sum() / 2)),
        ("capped_l1", 0.3, lambda d: 0.2 * np.minimum(d, 0.3).sum()),
        ("mcp", 2, lambda d: np.where(d < 0.4, 0.2 * d - d**2 / 4, 0.04).sum()),
    ],
)
def test_f_follows_its_formula(task, penalty, shape, formula):
    problem = build("imaging", size=9, task=task, penalty=penalty, weight=0.2, shape=shape)
    x, b = np.random.default_rng(0).random((9, 9)), problem.exhibit["observed"]
    seen = x if task == "denoise" else ndimage.gaussian_filter(x, 1.5, mode="reflect")
    steps = np.abs([np.diff(x, axis=0, append=x[-1:]), np.diff(x, axis=1, append=x[:, -1:])])
    assert problem.value(x.ravel()) == pytest.approx(((seen - b) ** 2).sum() / 2 + formula(steps))
    assert (problem.x0 == b.ravel()).all()


@pytest.mark.parametrize("task", ["denoise", "deblur"])
@pytest.mark.parametrize("penalty", ["l1_l2", "capped_l1", "mcp"])
def test_the_defaults_restore_the_picture(task, penalty):
    problem = build("imaging", size=32, task=task, penalty=penalty)
    result, clean = harness.solve(problem, "recommended"), problem.exhibit["clean"]
    assert (result.status, result.inner_solver) == ("converged", "admm")
    before, after = problem.exhibit["observed"] - clean, result.solution["image"] - clean
    assert np.linalg.norm(after) < 0.75 * np.linalg.norm(before)


def test_memory_stays_a_multiple_of_the_pixels():
    harness.solve(build("imaging", size=4, task="deblur"), "gap", max_outer=1)  # late imports
    tracemalloc.start()
    result = harness.solve(build("imaging", size=128, task="deblur"), "gap", max_outer=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.f < result.f0 and peak < 250 * 8 * 128**2


def turned():
    exif = Image.Exif()
    exif[0x0112] = 6  # to be shown a quarter turn clockwise
    return Image.fromarray(np.rot90(SHADES)), {"exif": exif}


@pytest.mark.parametrize(
    ("name", "image", "options"),
    [
        ("grey.png", Image.fromarray(SHADES), {}),
        ("grey.pgm", Image.fromarray(SHADES), {}),
        ("colour.bmp", Image.fromarray(SHADES).convert("RGB"), {}),
        ("palette.gif", Image.fromarray(SHADES), {}),
        ("alpha.png", Image.fromarray(SHADES).convert("RGBA"), {}),
        ("deep.png", Image.fromarray(SHADES.astype(np.uint16) * 257), {}),
        ("deep.pgm", Image.fromarray(SHADES.astype(np.int32) * 257), {}),
        ("float.tiff", Image.fromarray(SHADES / np.float32(255)), {}),
        ("turned.png", *turned()),
    ],
)
def test_a_file_is_the_observed_picture_however_it_was_saved(tmp_path, name, image, options):
    image.save(tmp_path / name, **options)
    problem = build("imaging", data=tmp_path / name)
    assert problem.solution(problem.x0)["image"] == pytest.approx(SHADES / 255)
    assert "clean" not in problem.exhibit and "4 × 6 pixels" in problem.notes[0]


@pytest.mark.parametrize(("given", "taken"), [(SHADES, SHADES / 230), (SHADES / -200,) * 2])
def test_an_array_is_a_picture_too(given, taken):
    assert build("imaging", data=given).exhibit["observed"] == pytest.approx(taken)


def test_a_file_is_shrunk_and_spoilt_on_request(tmp_path):
    Image.fromarray(SHADES).save(path := tmp_path / "grey.png")
    exhibit = build("imaging", data=path, size=3, noise=0.1).exhibit
    assert exhibit["clean"] == pytest.approx(SHADES.reshape(2, 2, 3, 2).mean(axis=(1, 3)) / 255)
    assert 0.02 < (exhibit["observed"] - exhibit["clean"]).std() < 0.2


def test_bad_files_are_refused_with_their_cause(tmp_path):
    Image.new("L", (1500, 1000)).save(tmp_path / "large.png")
    Image.new("1", (8000, 8000)).save(tmp_path / "bomb.png")
    (tmp_path / "cut.png").write_bytes((tmp_path / "large.png").read_bytes()[:200])
    (tmp_path / "text.png").write_text("1,2\n3,4\n")
    causes = {
        "large": "problem.size=1223",
        "bomb": "over",
        "cut": "damaged",
        "text": "not a picture",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            build("imaging", data=tmp_path / f"{name}.png")
