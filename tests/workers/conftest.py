import pytest

from tests.workers.scratch import BACK_ENDS, scratch_backend


@pytest.fixture(params=BACK_ENDS)
def backend(request, tmp_path):
    with scratch_backend(request.param, tmp_path) as started:
        yield started
