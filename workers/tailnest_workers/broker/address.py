"""TAILNEST_BROKER_URL, read once by redis-py's rules. Every connection to the broker, Celery's too, is made from it."""

import re
import ssl
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

import redis
from redis import sentinel
from redis.connection import parse_url

from tailnest_workers.errors import SetupError

_SCHEMES = ("redis", "rediss", "redis+socket", "redis+sentinel", "rediss+sentinel")
_DEFAULTS = {"socket_timeout": 3, "socket_connect_timeout": 2}
_TCP_DEFAULTS = {"socket_keepalive": True}
_TLS_DEFAULTS = {"ssl_cert_reqs": "required", "ssl_check_hostname": True}
_SENTINEL_PORT = 26379


@dataclass(frozen=True, repr=False)
class Address:
    connection_class: Any
    options: dict[str, Any]
    sentinels: sentinel.Sentinel | None = None
    group: str = ""
    """The name under which the sentinels know the primary."""

    def pool(self, connection_class: type | None = None) -> redis.ConnectionPool:
        options = {**self.options, "connection_class": connection_class or self.connection_class}
        if self.sentinels is None:
            return redis.ConnectionPool(**options)
        return sentinel.SentinelConnectionPool(self.group, self.sentinels, **options)


def _tls_options(options: dict[str, Any]) -> dict[str, Any]:
    tls = _TLS_DEFAULTS | {name: value for name, value in options.items() if name.startswith("ssl_")}
    # Celery's manual spells it CERT_REQUIRED, and redis-py's spells it required.
    demand = str(tls["ssl_cert_reqs"]).lower().removeprefix("ssl.").removeprefix("cert_")
    if demand not in ("required", "optional", "none"):
        raise ValueError("ssl_cert_reqs is `required`, or `none` to accept any certificate")
    for name in ("ssl_ca_certs", "ssl_certfile"):
        try:
            if name in tls:
                ssl.create_default_context(cafile=str(tls[name]))
        except OSError as error:
            raise ValueError(f"{name}: no certificate can be read from {tls[name]} ({error.strerror})") from None
    return tls | {"ssl_cert_reqs": demand, "ssl_check_hostname": tls["ssl_check_hostname"] and demand != "none"}


def _direct(url: str) -> Address:
    parts = urlsplit(url)
    options = parse_url(url)
    connection_class = options.pop("connection_class", redis.Connection)
    if parts.scheme != "unix":
        if not re.fullmatch(r"/?\d*/?", parts.path):
            raise ValueError("its path is the number of a database, such as /0")
        options = _TCP_DEFAULTS | options
    if parts.scheme == "rediss":
        options |= _tls_options(options)
    options = _DEFAULTS | options | {"decode_responses": False}
    address = Address(connection_class, options)
    try:
        address.pool().make_connection()
    except TypeError as error:
        raise ValueError(f"{parts.scheme}:// takes no option {str(error).rpartition(' ')[2]}") from None
    return address


def _through_sentinels(url: str) -> Address:
    scheme, _, rest = url.partition("+sentinel://")
    form = re.fullmatch(r"([^/]*@)?([^/?]+)/([^/?]+)(/\d*)?(?:\?(.*))?", rest)
    if form is None:
        raise ValueError(f"write {scheme}+sentinel://[:PASSWORD@]HOST:PORT,HOST:PORT/GROUP[/DATABASE]")
    credentials, hosts, group, database, query = form.groups("")
    pairs = query.split("&")
    for_sentinels = [pair.removeprefix("sentinel_") for pair in pairs if pair.startswith("sentinel_")]
    for_primary = "&".join(pair for pair in pairs if not pair.startswith("sentinel_"))
    options = _direct(f"{scheme}://{credentials}{database}?{for_primary}").options
    secure = scheme == "rediss"
    shared = {name: value for name, value in options.items() if name.startswith(("ssl_", "socket_"))}
    own = {**shared, **dict(parse_qsl("&".join(for_sentinels))), "ssl": secure, "retry": None}
    places = [urlsplit(f"//{host}") for host in hosts.split(",")]
    watchers = sentinel.Sentinel([(at.hostname or "", at.port or _SENTINEL_PORT) for at in places], sentinel_kwargs=own)
    managed = sentinel.SentinelManagedSSLConnection if secure else sentinel.SentinelManagedConnection
    return Address(managed, options, watchers, unquote(group))


def read_address(url: str) -> Address:
    scheme = url.partition("://")[0]
    if scheme not in _SCHEMES:
        raise SetupError(f"TAILNEST_BROKER_URL must start with one of {', '.join(f'{s}://' for s in _SCHEMES)}.")
    try:
        if scheme.endswith("+sentinel"):
            return _through_sentinels(url)
        return _direct(url.replace("redis+socket://", "unix://", 1).replace("virtual_host=", "db="))
    except (ValueError, TypeError, redis.RedisError) as error:
        # urllib would quote a bad port, which is the password if that has a character that needed escaping.
        reason = "its port is not a number; percent-encode the password" if "Port" in str(error) else error
        raise SetupError(f"TAILNEST_BROKER_URL cannot be used: {reason}.") from None
