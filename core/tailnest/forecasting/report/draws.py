"""A simulation in sections, each small enough to hold in memory and large enough to have a tail."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import TypeVar

from tailnest import progress
from tailnest.forecasting.report.single_assets import AssetTails, asset_tails
from tailnest.forecasting.scenarios import Replay, Scenarios
from tailnest.numerics.random import stream
from tailnest.portfolio import Linear, Moves

_HELD_VALUES = 2**23
_PRICED_VALUES = 2**26
_FEWEST_BEYOND = 20

Measured = TypeVar("Measured")


@dataclass(frozen=True)
class Section:
    blocks: Replay
    size: int


@dataclass(frozen=True)
class Draws:
    scenarios: Scenarios
    seed: int
    key: int

    @cached_property
    def _held_blocks(self) -> int:
        scenarios = self.scenarios
        # What only stand-alone figures need is left out, so that the usual ten-day job is held whole.
        paths = sum(not each.apart for each in scenarios.accounts.rebalancings) if scenarios.horizon > 1 else 0
        return math.ceil(_HELD_VALUES / (scenarios.forecast.window.shape[1] * (1 + paths) * scenarios.block))

    @cached_property
    def head(self) -> list[Moves]:
        """The first blocks, which stand for all where only single factors or holdings are looked at."""
        return list(self._drawn(0, self._held_blocks))

    @cached_property
    def asset_tails(self) -> Callable[[float], AssetTails]:
        """By level."""
        return cache(partial(asset_tails, self.scenarios, lambda: self.head))

    def _drawn(self, start: int, stop: int) -> Iterator[Moves]:
        return self.scenarios.blocks(stream(self.seed, self.key), only=slice(start, stop))

    def _blocks(self, start: int, stop: int) -> Iterator[Moves]:
        held = self.head[start:stop] if start < self._held_blocks else []
        for block in held:
            progress.advance(0)
            yield block
        yield from self._drawn(start + len(held), stop)

    def each(self, measure: Callable[[Section], Measured], part: int, parts: int) -> list[Measured]:
        """Measure the sections of one of so many parts, which may have none."""
        count, block = self._section_count, self.scenarios.block
        blocks = math.ceil(self.scenarios.size / block)
        numbers, measured = range(count * part // parts, count * (part + 1) // parts), []
        for done, number in enumerate(numbers):
            start, stop = blocks * number // count, blocks * (number + 1) // count
            size = min(stop * block, self.scenarios.size) - start * block
            with progress.span(done / len(numbers), done / len(numbers)):
                measured.append(measure(Section(Replay(partial(self._blocks, start, stop)), size)))
        return measured

    @property
    def _section_count(self) -> int:
        scenarios, held = self.scenarios, self.scenarios.accounts.portfolio
        most = math.ceil(self._held_blocks / 2)
        if not isinstance(held, Linear):
            most = min(most, math.ceil(_PRICED_VALUES / (max(len(held.holdings), 1) * scenarios.block)))
        fewest = math.ceil(_FEWEST_BEYOND / (1 - max(scenarios.settings.levels)) / scenarios.block)
        blocks = math.ceil(scenarios.size / scenarios.block)
        return max(min(math.ceil(blocks / most), scenarios.size // scenarios.block // fewest), 1)
