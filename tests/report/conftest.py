import pytest
from PIL import Image

from harness.report import page, write_report
from tests.analysis.made import made  # noqa: F401


@pytest.fixture(scope="session")
def undrawn():
    """Writes a report whose figures are blank, since drawing is most of its time."""

    def save(block, stage, original=page._save):
        if not isinstance(block, page.Plot):
            return original(block, stage)
        (stage / "figures").mkdir(exist_ok=True)
        return Image.new("RGB", (1350, 9)).save(stage / "figures" / f"{block.name}.png")

    def write(*folders, **options):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(page, "_save", save)
            return write_report(*folders, **options).read_text(encoding="utf-8")

    return write
