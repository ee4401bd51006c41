"""Where the harness is, in a checkout or installed."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
_INSTALLED_CONF = ROOT / "harness" / "_conf"
CONF = _INSTALLED_CONF if _INSTALLED_CONF.is_dir() else ROOT / "conf"
