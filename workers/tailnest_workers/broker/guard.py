"""Run a server that ends when this process's stdin closes, which it does however the parent dies.

Usage: python guard.py FOLDER COMMAND... The folder is the server's scratch space, removed with it.
"""

import select
import shutil
import subprocess
import sys


def main(folder: str, *command: str) -> int:
    server = subprocess.Popen(command, stdin=subprocess.DEVNULL, cwd=folder)
    while server.poll() is None:
        if select.select([sys.stdin], [], [], 0.1)[0]:
            server.kill()
            server.wait()
            shutil.rmtree(folder, ignore_errors=True)
            return 0
    return server.returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
