import re
from pathlib import Path

import pytest

from tailnest import limits
from tailnest_workers.errors import SetupError
from tailnest_workers.settings import Settings, load_settings


def test_a_bad_setting_is_named(monkeypatch):
    monkeypatch.setenv("TAILNEST_MAX_ATTEMPTS", "many")
    with pytest.raises(SetupError, match="TAILNEST_MAX_ATTEMPTS"):
        load_settings()


def test_the_manual_lists_every_setting_and_limit_with_its_default():
    page = (Path(__file__).parents[2] / "docs" / "operations.md").read_text()
    listed = dict(re.findall(r"^\| `(TAILNEST_\w+)` \| ?(.*?) \|", page, re.MULTILINE))
    defaults = {f"TAILNEST_{name.upper()}": field.default for name, field in Settings.model_fields.items()}
    defaults |= {
        limit.variable: limit.default
        for limit in vars(limits).values()
        if isinstance(limit, limits.Limit) and limit is not limits.PAIRED_ASSETS
    }
    assert set(listed) == set(defaults)
    assert all(listed[name] == str(default) for name, default in defaults.items() if isinstance(default, int))
