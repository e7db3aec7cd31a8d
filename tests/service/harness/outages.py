"""A broker and a route to the database that belong to one test, so that it may break them."""

import socket
import subprocess
import threading
from contextlib import suppress

import redis
import sqlalchemy as sa

from tailnest_workers.broker.embedded import server_binary
from tests.service.harness.deployments import eventually


class OwnBroker:
    def __init__(self, folder):
        self._folder = folder
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._port = free.getsockname()[1]
        self.url = f"redis://127.0.0.1:{self._port}/0"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        command = [server_binary(), "--bind", "127.0.0.1", "--port", str(self._port), "--save", ""]
        self._process = subprocess.Popen(command, cwd=self._folder, env={"LC_ALL": "C"}, stdout=subprocess.DEVNULL)
        eventually(self._answers, "the broker")

    def _answers(self):
        assert self._process.poll() is None, "The broker did not start."
        with suppress(redis.RedisError), redis.Redis.from_url(self.url) as client:
            return client.ping()
        return False

    def kill(self):
        self._process.kill()
        self._process.wait()


class DatabaseProxy:
    """Relays TCP to PostgreSQL until it is cut; then it drops its connections and hangs up on new ones."""

    def __init__(self, database_url):
        url = sa.make_url(database_url)
        self._target = (url.host or "127.0.0.1", url.port or 5432)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = url.set(host="127.0.0.1", port=self._listener.getsockname()[1]).render_as_string(False)
        self._open, self._lock, self._is_cut = [], threading.Lock(), False

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._open.append(self._listener)
        self.cut()

    def cut(self):
        with self._lock:
            self._is_cut = True
            while self._open:
                with suppress(OSError), self._open.pop() as end:
                    end.shutdown(socket.SHUT_RDWR)

    def mend(self):
        self._is_cut = False

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                with self._lock:
                    if self._is_cut:
                        near.close()
                        continue
                    far = socket.create_connection(self._target)
                    self._open += [near, far]
                for ends in ((near, far), (far, near)):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._relay, args=ends, daemon=True).start()

    @staticmethod
    def _relay(source, sink):
        with suppress(OSError):
            while chunk := source.recv(65536):
                sink.sendall(chunk)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
