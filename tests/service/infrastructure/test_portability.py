"""Read-only code, no vine library, and settings that cannot work."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import tailnest
from tailnest_workers.errors import SetupError
from tailnest_workers.settings import load_settings, misspellings
from tests.service.harness.deployments import COMMAND, environment
from tests.service.harness.servers import in_own_mounts
from tests.workers.cases import DRAWS, prices


def test_it_runs_where_code_kernel_cache_and_user_folder_are_all_read_only(tmp_path):
    locked, scratch = tmp_path / "locked", tmp_path / "scratch"
    (locked / "kernels" / "numerics_0").mkdir(parents=True)
    (locked / "kernels" / "numerics_0" / "shipped.nbi").write_text("from the image")
    scratch.mkdir()
    folders = (Path(tailnest.__file__).parent, locked)
    script = "\n".join(f"mount --bind '{each}' '{each}'; mount -o remount,bind,ro '{each}'" for each in folders)
    places = {"HOME": locked, "XDG_CACHE_HOME": locked, "NUMBA_CACHE_DIR": locked / "kernels", "TMPDIR": scratch}
    done = subprocess.run(
        in_own_mounts(script, *COMMAND, "run", "-", "--json"),
        env=environment() | {name: str(place) for name, place in places.items()},
        input=json.dumps(DRAWS),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["samples"] == tailnest.run(DRAWS).samples
    (kernels,) = scratch.glob("tailnest-kernels-*")
    assert kernels.stat().st_mode & 0o077 == 0 and (kernels / "numerics_0" / "shipped.nbi").exists()


def test_without_its_library_vine_is_refused_and_auto_says_that_it_skipped_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvinecopulib", None)
    with pytest.raises(tailnest.InputError, match="needs the package pyvinecopulib"):
        tailnest.run({"kind": "fit", "model": "vine"}, prices())
    result = tailnest.run({"kind": "fit", "model": {"type": "auto", "candidates": ["gaussian", "vine"]}}, prices())
    assert any(notice.code == "candidate_skipped" and "vine" in notice.message for notice in result.warnings)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("MAX_ROWS", "1e5"),
        ("MAX_MODELS", "0"),
        ("LEASE_SECONDS", "inf"),
        ("DRAIN_SECONDS", "nan"),
        ("WEBHOOK_HOSTS", "https://hooks.example/path"),
        ("CORS_ORIGINS", "https://desk.example/"),
        ("ROOT_PATH", "risk"),
        ("TRUSTED_PROXIES", "proxy.example"),
    ],
)
def test_a_setting_that_cannot_work_is_refused_by_name(monkeypatch, name, value):
    monkeypatch.setenv(f"TAILNEST_{name}", value)
    with pytest.raises(SetupError, match=f"TAILNEST_{name}"):
        load_settings()


def test_a_misspelt_setting_is_remarked_on_and_those_of_kubernetes_are_not(monkeypatch):
    for name in ("TAILNEST_RETENTION_DAY", "TAILNEST_PORT", "TAILNEST_SERVICE_HOST"):
        monkeypatch.setenv(name, "1")
    (remark,) = misspellings()
    assert "Did you mean TAILNEST_RETENTION_DAYS?" in remark
