"""The Dockerfile and the Compose file: read as text, and their commands run here without a container."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

from tailnest_workers.settings import VARIABLES, Settings
from tests.service.harness.calls import answer, result, submit
from tests.service.harness.deployments import Cluster, environment, tailnest
from tests.workers.cases import DRAWS
from tests.workers.scratch import cluster_settings

ROOT = Path(__file__).parents[2]
COMPOSE = (ROOT / "docker-compose.yml").read_text()
SERVICES = yaml.safe_load(COMPOSE)["services"]
INSTRUCTIONS = re.findall(r"^([A-Z]+) (.*)", (ROOT / "Dockerfile").read_text().replace("\\\n", ""), re.MULTILINE)


def arguments_of(name):
    return [text for instruction, text in INSTRUCTIONS if instruction == name]


def command_of(service):
    program, *arguments = (re.sub(r"\$\{\w+:-(.*)\}", r"\1", word) for word in SERVICES[service]["command"])
    assert program == "tailnest"
    return arguments


def test_the_image_copies_all_that_the_wheel_needs_and_runs_as_a_user():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    needed = {"pyproject.toml", project["project"]["readme"], *project["project"]["license-files"]}
    copied = {source for text in arguments_of("COPY") for source in text.split()[:-1]}
    assert needed | {package.split("/")[0] for package in packages} <= copied
    let_through = {line[1:] for line in (ROOT / ".dockerignore").read_text().split() if line.startswith("!")}
    assert copied == let_through and all((ROOT / source).exists() for source in copied)
    (user,) = arguments_of("USER")
    assert int(user) > 0 and f"--uid {user}" in arguments_of("RUN")[0]
    assert json.loads(arguments_of("CMD")[0]) == SERVICES["api"]["command"]


def test_compose_has_no_default_secret_keeps_the_data_and_publishes_only_the_api_on_loopback():
    secrets = re.findall(r"\$\{\w*PASSWORD(..)", COMPOSE)
    assert len(secrets) == len(re.findall(r"PASSWORD: |requirepass|redis://:|_AUTH: ", COMPOSE)) and set(secrets) == {
        ":?"
    }
    assert {name: each["ports"] for name, each in SERVICES.items() if "ports" in each} == {
        "api": ["127.0.0.1:8000:8000"]
    }
    assert SERVICES["postgres"]["volumes"][0].split(":")[0] in yaml.safe_load(COMPOSE)["volumes"]
    assert all(set(each.get("depends_on", ())) < set(SERVICES) - {name} for name, each in SERVICES.items())
    assert (
        int(SERVICES["worker"]["stop_grace_period"].removesuffix("s")) > Settings.model_fields["drain_seconds"].default
    )
    for service in ("api", "worker"):
        assert set(SERVICES[service]["environment"]) - {"PGPASSWORD"} == set(VARIABLES) - {"TAILNEST_HOME"}
        assert SERVICES[service]["read_only"]


def test_the_commands_of_compose_make_a_working_cluster_that_passes_the_health_check(tmp_path):
    # Compose passes the settings that are unset as empty strings.
    passed_on = re.findall(r"\$\{TAILNEST_(\w+):-\}", COMPOSE)
    unset = {name.lower(): "" for name in passed_on if name not in ("BROKER_PREFIX", "WORKER_NICE")}
    with cluster_settings(migrated=False) as urls:
        assert tailnest(*command_of("migrate"), **urls, **unset).returncode == 0
        without_key = tailnest(*command_of("api"), **urls, **unset)
        assert without_key.returncode == 2 and "tailnest keys create" in without_key.stderr
        key = tailnest("keys", "create", "admin", **urls).stdout.strip()

        class Composed(Cluster):
            def start(self):
                self.launch(*command_of("worker"))
                on_loopback = ({"0.0.0.0": "127.0.0.1", "8000": "0"}.get(word, word) for word in command_of("api"))
                self.attach(self.launch(*on_loopback))

        with Composed(tmp_path, **urls, **unset) as cluster:
            _, *check = json.loads(arguments_of("HEALTHCHECK")[0].partition("CMD")[2])
            check = [sys.executable, *(word.replace("http://127.0.0.1:8000", cluster.url) for word in check)]
            assert subprocess.run(check, env=environment()).returncode == 0
            cluster.http.headers["Authorization"] = f"Bearer {key}"
            assert result(cluster.http, submit(cluster.http, DRAWS))["samples"]
            cluster.wait_until_ready()
            assert answer(cluster.http.get("/readyz"))["workers"] == 2


@pytest.mark.timeout(900)
def test_the_images_warm_up_runs_every_request():
    program, *arguments = json.loads(arguments_of("RUN")[-1])
    done = subprocess.run(
        [sys.executable, "-m", "tailnest_service", *arguments], env=environment(), capture_output=True, text=True
    )
    assert (program, done.returncode) == ("tailnest", 0), done.stderr
    assert "hopac" in done.stderr
