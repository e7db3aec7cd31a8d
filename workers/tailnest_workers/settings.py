"""The service's settings, each read from the environment variable `TAILNEST_<NAME>`."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PositiveFloat, PositiveInt, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from tailnest_workers.errors import SetupError


def _split(value: Any) -> Any:
    return value.replace(",", " ").lower().split() if isinstance(value, str) else value


Words = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)]
LogLevel = Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="TAILNEST_", env_ignore_empty=True, frozen=True)

    home: Path = Path("~/.tailnest")
    database_url: str | None = Field(None, repr=False)
    broker_url: str | None = Field(None, repr=False)
    broker_prefix: str = "tailnest:"

    lease_seconds: float = Field(30, ge=2)
    drain_seconds: float = Field(30, ge=0)
    worker_nice: int = Field(5, ge=0, le=19)
    max_attempts: PositiveInt = 3
    max_part_seconds: PositiveFloat = 3600
    max_part_memory_mb: PositiveInt = 4096
    max_queued_jobs: PositiveInt = 5000
    max_request_bytes: PositiveInt = 32 * 2**20
    retention_days: Annotated[float, Field(gt=0, le=36_500)] | None = None

    cors_origins: Words = ()
    webhook_hosts: Words = ()
    webhook_attempts: int = Field(8, ge=1, le=12)
    webhook_retry_seconds: PositiveFloat = 10
    log_level: LogLevel | None = None


def load_settings(**given: Any) -> Settings:
    """The environment's settings; those `given`, unless None, take their place."""
    try:
        return Settings(**{name: value for name, value in given.items() if value is not None})
    except ValidationError as error:
        findings = (f"TAILNEST_{str(finding['loc'][0]).upper()}: {finding['msg']}" for finding in error.errors())
        raise SetupError("; ".join(findings)) from None
