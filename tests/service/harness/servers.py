"""Redis with TLS, replicas and sentinels, PgBouncer, and a small disk: each one test's own, on a free loopback port."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
import sqlalchemy as sa

import tailnest
from tests.service.harness.deployments import eventually


def program(name):
    found = shutil.which(name, path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"]))
    return found or pytest.skip(f"{name} is not installed")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def _listening(command, port, folder, **options):
    def accepts():
        assert process.poll() is None, log.read_text()
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True
        return False

    log = Path(folder, f"{port}.log")
    with log.open("w") as output:
        process = subprocess.Popen(command, cwd=folder, env={"LC_ALL": "C"}, stdout=output, stderr=output, **options)
    try:
        eventually(accepts, command[0])
        yield process
    finally:
        process.kill()
        process.wait()


@contextmanager
def redis_server(folder, *lines, port_setting="port", arguments=()):
    """Gives the process, with its `port`. `lines` are those of redis.conf."""
    port = free_port()
    settings = Path(folder, f"{port}.conf")
    settings.write_text("\n".join(["bind 127.0.0.1", "port 0", f"{port_setting} {port}", *lines, ""]))
    with _listening([program("redis-server"), settings, *arguments], port, folder) as process:
        process.port = port
        yield process


def certificate(folder, name):
    """A self-signed one for this name or address, and the lines that have Redis serve it."""
    cert, key = Path(folder, f"{name}.crt"), Path(folder, f"{name}.key")
    kind = "IP" if name[0].isdigit() else "DNS"
    command = [program("openssl"), "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    command += ["-subj", f"/CN={name}", "-addext", f"subjectAltName={kind}:{name}", "-keyout", key, "-out", cert]
    subprocess.run(command, check=True, capture_output=True)
    return cert, [f'tls-cert-file "{cert}"', f'tls-key-file "{key}"', "tls-auth-clients no"]


@contextmanager
def pgbouncer(database_url):
    """In transaction mode, with fewer sessions than clients. Gives the URL that goes through it."""
    url, port, binary = sa.make_url(database_url), free_port(), program("pgbouncer")
    schema = url.query["options"].rpartition("=")[2]
    target = f"host={url.host} port={url.port or 5432} dbname={url.database} user={url.username}"
    target += f" password={url.password}" if url.password else ""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        Path(folder, "pool.ini").write_text(
            f"[databases]\npooled = {target} connect_query='SET search_path = {schema}'\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = any\npool_mode = transaction\ndefault_pool_size = 3\n"
        )
        # It refuses to run as root.
        with _listening([binary, "pool.ini"], port, folder, user="nobody" if os.geteuid() == 0 else None):
            yield f"postgresql://{url.username}@127.0.0.1:{port}/pooled"


def in_own_mounts(script, *command):
    """A command line that runs `command` after a shell `script` of mounts, which no other process sees."""
    unshare = [program("unshare"), "--map-root-user", "--mount"]
    if subprocess.run([*unshare, "true"], capture_output=True).returncode:
        pytest.skip("this user may not make a mount namespace")
    return [*unshare, "sh", "-ec", f'{script}\nexec "$@"', "sh", *map(str, command)]


def as_in_a_read_only_container(user_folder, *, volumes=(), shared_memory=None, **variables):
    """The start of a command line that runs without root, and can write to `volumes` and `shared_memory` alone.

    The latter is a folder that takes the place of /dev/shm. Only `variables` can name a cache or TMPDIR.
    """
    places = [Path(tailnest.__file__).parents[2], sys.prefix, "/tmp", "/var/tmp", "/usr/tmp", "/dev/shm", user_folder]
    locked = [place for place in places if Path(place).is_dir()]
    steps = [f"mount --bind '{each}' '{each}'" for each in volumes]
    if shared_memory:
        steps.append(f"mount --bind '{shared_memory}' /dev/shm")
        locked.remove("/dev/shm")
    steps += [f"mount --rbind '{each}' '{each}'; mount -o remount,bind,ro '{each}'" for each in locked]
    steps += [f"cd '{user_folder}'", "unset NUMBA_CACHE_DIR XDG_CACHE_HOME TMPDIR TEMP TMP"]
    settings = [f"{name}={value}" for name, value in {"HOME": user_folder, **variables}.items()]
    without_root = [program("unshare"), "--map-user=10001", "--map-group=10001"]
    return in_own_mounts("\n".join(steps), *without_root, "env", *settings)
