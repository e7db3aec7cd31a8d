import pytest

import tailnest
from tests.presentation.books import fund


@pytest.fixture(scope="session")
def fund_result():
    return tailnest.run(fund.REQUEST, fund.prices()).model_dump(mode="json")
