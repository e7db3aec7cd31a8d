"""Reading a custodian's holdings file of 10,000 and of 100,000 rows: books, shorts, currencies, subtotals and tags."""

from functools import partial

import numpy as np

import tailnest
from benchmarks.harness import Row, cpu_seconds
from tailnest.reading import File

_PER_ACCOUNT = 1_000


def _export(holdings: int) -> File:
    random = np.random.default_rng(0)
    rows = ["Account,Ticker,Name,Side,Quantity,Price,Currency,Market Value,Sector,Country"]
    for account in range(holdings // _PER_ACCOUNT):
        total = 0.0
        for asset in random.choice(5_000, _PER_ACCOUNT, replace=False).tolist():
            quantity, price = int(random.integers(1, 10_000)), 5 + asset / 100
            total += quantity * price
            rows.append(
                f"A{account},T{asset},Company {asset},{'Short' if asset % 7 == 0 else 'Long'},{quantity},{price:.2f},"
                f'{"EUR" if asset % 2 else "USD"},"{quantity * price:,.2f}",Sector {asset % 11},Land {asset % 23}'
            )
        rows.append(f',Total,,,,,,"{total:,.2f}",,')
    return File("custodian.csv", "\n".join(rows).encode())


def run() -> list[Row]:
    reads = [partial(tailnest.read_holdings, _export(holdings), currency="USD") for holdings in (10_000, 100_000)]
    small, large = (cpu_seconds(read, repeats=1) for read in reads)
    ratio = large / small
    return [
        Row("CPU seconds for 100,000 holdings", f"{large:.1f}"),
        Row("Time for ten times the rows", f"{ratio:.1f} times", "linear: at most 15 times", ratio <= 15),
    ]
