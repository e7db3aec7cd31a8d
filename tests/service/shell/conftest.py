import json
import shlex
import sys

import pytest

from tailnest_service.cli import main
from tests.service.harness import deployments
from tests.workers.cases import prices


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Gives the exit status, stdout and stderr of a command run beside prices.csv."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("os.environ", deployments.environment())
    prices().to_csv("prices.csv")

    def run(line, request=None):
        (tmp_path / "request.json").write_text(request if isinstance(request, str) else json.dumps(request))
        monkeypatch.setattr(sys, "argv", ["tailnest", *shlex.split(line)])
        with pytest.raises(SystemExit) as exit_:
            main()
        return exit_.value.code, *capsys.readouterr()

    return run
