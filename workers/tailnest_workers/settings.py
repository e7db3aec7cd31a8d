"""The service's settings, each read from the environment variable `TAILNEST_<NAME>`."""

import difflib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, PositiveInt, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from tailnest import limits
from tailnest.errors import InputError
from tailnest_workers.errors import SetupError


def _split(value: Any) -> Any:
    return value.replace(",", " ").lower().split() if isinstance(value, str) else value


def _each(pattern: str, form: str) -> AfterValidator:
    def check(words: tuple[str, ...]) -> tuple[str, ...]:
        for word in words:
            if not re.fullmatch(pattern, word):
                raise ValueError(f"{word!r} would match nothing; write {form}")
        return words

    return AfterValidator(check)


def _sub_path(path: str) -> str:
    if not re.fullmatch(SUB_PATH, path):
        raise ValueError("write a path, such as /risk")
    return path.rstrip("/")


SUB_PATH = r"(/[A-Za-z0-9_~-][A-Za-z0-9_.~-]*)*/?"
_HOST = r"([\w.-]+|\[[0-9a-f:.]+\])(:\d+)?"
Words = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)]
LogLevel = Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="TAILNEST_", env_ignore_empty=True, frozen=True, allow_inf_nan=False)

    home: Path = Path("~/.tailnest")
    database_url: str | None = Field(None, repr=False)
    broker_url: str | None = Field(None, repr=False)
    broker_prefix: str = "tailnest:"

    lease_seconds: float = Field(30, ge=2, le=86_400)
    drain_seconds: float = Field(30, ge=0)
    worker_nice: int = Field(5, ge=0, le=19)
    max_attempts: PositiveInt = 3
    max_job_seconds: PositiveFloat = 28_800
    max_part_seconds: PositiveFloat = 3600
    max_part_memory_mb: PositiveInt = 4096
    max_queued_jobs: PositiveInt = 5000
    max_request_bytes: PositiveInt = 32 * 2**20
    retention_days: Annotated[float, Field(gt=0, le=36_500)] | None = None

    root_path: Annotated[str, AfterValidator(_sub_path)] = ""
    trusted_proxies: Annotated[Words, _each(r"\*|[0-9a-f:.]+(/\d+)?", "an address or a network")] = ()
    cors_origins: Annotated[Words, _each(rf"\*|null|[\w+-]+://{_HOST}", "https://HOST[:PORT], without a path")] = ()
    webhook_hosts: Annotated[Words, _each(_HOST, "HOST or HOST:PORT")] = ()
    webhook_attempts: int = Field(8, ge=1, le=12)
    webhook_retry_seconds: float = Field(10, gt=0, le=86_400)
    log_level: LogLevel | None = None


_LIMITS = [limit for limit in vars(limits).values() if isinstance(limit, limits.Limit)]
VARIABLES = [f"TAILNEST_{name.upper()}" for name in Settings.model_fields] + [limit.variable for limit in _LIMITS]


def _check_limits() -> None:
    for limit in _LIMITS:
        try:
            if limit.value == 0:
                raise SetupError(f"{limit.variable}: a limit of 0 would refuse everything.")
        except InputError as error:
            raise SetupError(str(error)) from None


def misspellings() -> Iterator[str]:
    """Only near misses, and never a refusal: Kubernetes sets TAILNEST_PORT and others for a service of that name."""
    for name in os.environ:
        if name.startswith("TAILNEST_") and name not in VARIABLES and not name.startswith("TAILNEST_TEST_"):
            for meant in difflib.get_close_matches(name, VARIABLES, 1, cutoff=0.88):
                yield f"{name} is not a setting, and has no effect. Did you mean {meant}?"


def load_settings(**given: Any) -> Settings:
    """The environment's settings; those `given`, unless None, take their place."""
    _check_limits()
    try:
        return Settings(**{name: value for name, value in given.items() if value is not None})
    except ValidationError as error:
        findings = (
            f"TAILNEST_{str(finding['loc'][0]).upper()}: {finding['msg'].removeprefix('Value error, ')}"
            for finding in error.errors()
        )
        raise SetupError("; ".join(findings)) from None
