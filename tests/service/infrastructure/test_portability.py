"""Read-only code, no vine library, and settings that cannot work."""

import itertools
import json
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import tailnest
from tailnest.numerics.scratch import private_folder
from tailnest_workers import warming
from tailnest_workers.compilation import MESSAGE
from tailnest_workers.errors import SetupError
from tailnest_workers.settings import load_settings, misspellings
from tests.service.harness.calls import result, submit
from tests.service.harness.deployments import COMMAND, Embedded, environment
from tests.service.harness.servers import as_in_a_read_only_container
from tests.workers.cases import DRAWS, prices

ROOT = Path(__file__).parents[3]


def folders(within, *names):
    for name in names:
        (within / name).mkdir()
        yield within / name


def test_run_and_serve_need_no_root_and_take_their_kernels_from_a_read_only_cache(tmp_path):
    user, first_memory, second_memory, home = folders(tmp_path, "user", "first", "second", "a home")
    expected = tailnest.run(DRAWS).samples
    command = [*as_in_a_read_only_container(user, shared_memory=first_memory), *COMMAND, "run", "-", "--json"]
    done = subprocess.run(command, env=environment(), input=json.dumps(DRAWS), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["samples"] == expected
    assert done.stderr.count("kept in /dev/shm/tailnest-kernels-10001") == 1 and MESSAGE in done.stderr
    (kernels,) = first_memory.iterdir()
    assert kernels.stat().st_mode & 0o077 == 0

    # What that run compiled now stands for the kernels that an image ships.
    shipped = kernels.rename(user / "kernels")
    within = as_in_a_read_only_container(user, volumes=[home], shared_memory=second_memory, NUMBA_CACHE_DIR=shipped)
    with Embedded(tmp_path, workers=1, within=within) as service:
        assert result(service.http, submit(service.http, DRAWS))["samples"] == expected
        assert Path(f"/proc/{service.api.process.pid}/uid_map").read_text().split()[0] == "10001"
        lines = [line for line in service.output().splitlines() if f"{shipped} cannot be written" in line]
        assert {json.loads(line)["level"] for line in lines} == {"warning"}
        assert MESSAGE not in service.output()


def test_the_library_works_with_nothing_writable_and_says_that_it_keeps_no_kernels(tmp_path):
    prices().to_csv(tmp_path / "prices.csv")
    # Each kernel has to be compiled, and so short a window needs none of the large ones that fit GARCH.
    fields = {"model": "historical", "window": 20, "level": 0.75, "seed": 1}
    script = f"import tailnest; print(tailnest.risk('prices.csv', **{fields}).model_dump_json())"
    command = [*as_in_a_read_only_container(tmp_path), sys.executable, "-c", script]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == tailnest.risk(prices(), **fields).model_dump(mode="json")
    assert done.stderr.count("compiled kernels are not kept") == 1 and "NUMBA_CACHE_DIR" in done.stderr


@pytest.mark.parametrize("planted", ["open to others", "a link", "a file"])
def test_a_folder_that_another_could_have_filled_is_not_taken_for_a_private_one(tmp_path, monkeypatch, planted):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    usual = private_folder("kernels")
    assert private_folder("kernels") == usual
    if planted == "open to others":
        usual.chmod(0o777)
    elif planted == "a link":
        usual.symlink_to(usual.rename(tmp_path / "elsewhere"))
    else:
        usual.rmdir()
        usual.touch()
    taken = private_folder("kernels")
    assert taken.resolve() != usual.resolve() and taken.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(("machine", "needed"), [("x86_64", True), ("aarch64", False)])
def test_the_vine_library_is_required_only_where_it_has_a_wheel(machine, needed):
    requirements = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    (marker,) = (each.marker for each in requirements if each.name == "pyvinecopulib")
    assert (marker is None or marker.evaluate({"sys_platform": "linux", "platform_machine": machine})) == needed


def test_without_the_vine_library_the_images_warm_up_skips_it_and_goes_on(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvinecopulib", None)
    steps = itertools.dropwhile(lambda step: "vine" not in step, warming.warm_up())
    assert "was skipped" in next(steps) and next(steps)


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
