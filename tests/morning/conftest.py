from tests.service.conftest import api_alone, back_end  # noqa: F401
