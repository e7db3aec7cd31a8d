"""Peak memory. It imports nothing heavy, so that a process under a memory cap can use it."""

from pathlib import Path


def peak_megabytes(pid: int | str = "self") -> float:
    """The most that a process has held, from Linux's high-water mark; NaN on other systems.

    Unlike getrusage, this does not inherit the peak of the process that started that one.
    """
    status = Path(f"/proc/{pid}/status")
    if not status.is_file():
        return float("nan")
    kibibytes = status.read_text().partition("VmHWM:")[2].split()[0]
    return int(kibibytes) * 1024 / 1e6
