"""The order of the test files, and which of them one process runs together so that they share what is slow to start."""

from contextlib import ExitStack

from xdist.scheduler import LoadFileScheduling

# Patterns are the beginnings of paths under tests/. A file that matches none is a batch of its own, and comes last.
_IN_ORDER = (
    # These compile most kernels, which the servers of later batches then find in the cache...
    ("analyses/test_engine.py", "analyses/test_backtest.py", "analyses/test_risk.py", "margins/"),
    ("copulas/test_contract.py", "analyses/test_fit.py"),
    # ...while these need next to none.
    ("service/test_access.py", "service/test_schemathesis.py", "service/sharing/test_roles.py", "reading/"),
    # One browser each.
    ("presentation/test_",),
    ("presentation/books/", "morning/test_browser.py"),
    # One service on each back end.
    (
        "service/test_jobs.py",
        "service/test_schedules.py",
        "service/infrastructure/test_http.py",
        "service/shell/test_on_a_server.py",
        "service/sharing/test_fairness.py",
        "service/test_lifecycle.py",
    ),
    # The other long ones, so that the short ones are left to even out the end.
    ("service/test_faults.py",),
    ("morning/",),
    ("notebook/test_notebooks.py",),
    ("docs/",),
    ("service/infrastructure/test_database.py",),
    ("service/test_containers.py",),
    ("validation/test_gof_statistics.py",),
    ("service/infrastructure/test_portability.py",),
    ("service/test_stored_homes.py",),
    ("service/infrastructure/test_broker.py",),
)


def _file_of(test_id):
    return test_id.partition("::")[0].removeprefix("tests/")


def place_of(test_id):
    """The number of its batch, and of its pattern in the batch."""
    file = _file_of(test_id)
    for number, patterns in enumerate(_IN_ORDER):
        for position, pattern in enumerate(patterns):
            if file.startswith(pattern):
                return number, position
    return len(_IN_ORDER), 0


def batch_of(test_id):
    number, _ = place_of(test_id)
    return f"batch {number}" if number < len(_IN_ORDER) else _file_of(test_id)


class BatchScheduling(LoadFileScheduling):
    def _split_scope(self, nodeid):
        return batch_of(nodeid)


class Shared:
    """What lasts until the end of a batch. Kept for the whole run, idle servers would slow all the other tests."""

    def __init__(self):
        self._stack, self._started = ExitStack(), {}

    def get(self, name, start):
        """`start()` gives a context manager, which is entered on first use."""
        if name not in self._started:
            self._started[name] = self._stack.enter_context(start())
        return self._started[name]

    def close(self):
        self._started.clear()
        self._stack.close()
