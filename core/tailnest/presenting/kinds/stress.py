"""The tables of a `risk` result's stress scenarios."""

from collections.abc import Iterator

from tailnest.presenting.money import Money
from tailnest.presenting.tables import LEVEL, Column, Json, ResultTable, Row, columns


def conditions_of(result: Json) -> list[Json]:
    return [stress for stress in result["stress"] if "levels" in stress]


def market_moves_of(result: Json) -> list[Json]:
    return [stress for stress in result["stress"] if "levels" not in stress]


def _conditions(result: Json, money: Money) -> ResultTable:
    def rows() -> Iterator[Row]:
        for stress in conditions_of(result):
            for entry in stress["levels"]:
                yield stress["name"], stress["probability"], entry["level"], entry["var"], entry["es"]

    headings = columns("Stress", "Probability", LEVEL, *money.columns("VaR", "ES"))
    return ResultTable("stress", money.titled("Under stress"), headings, rows)


def _losses(moves: list[Json], money: Money) -> ResultTable:
    with_shares = money.has_base and money.form != "share"
    with_chances = any(move["kind"] == "reverse" for move in moves)
    headings = columns("Stress", *money.columns("Loss"))
    headings += [Column("Loss / value", "share")] * with_shares + [Column("Probability")] * with_chances

    def rows() -> Iterator[Row]:
        for move in moves:
            share = move["loss"] / money.value if with_shares and move["loss"] is not None else None
            yield move["name"], move["loss"], *[share] * with_shares, *[move["probability"]] * with_chances

    return ResultTable("stress_losses", money.titled("Loss in each market move"), headings, rows, "whole")


def _split(moves: list[Json], noun: str, money: Money) -> ResultTable:
    """Largest first over all the moves, so that a screen which cuts the table short shows what matters."""

    def rows() -> list[Row]:
        parts = [(move["name"], *part) for move in moves for part in move[f"loss_by_{noun}"].items()]
        return sorted(parts, key=lambda part: -part[2])

    headings = columns("Stress", noun.title(), *money.columns("Loss"))
    return ResultTable(f"stress_{noun}s", money.titled(f"Stress losses by {noun}"), headings, rows)


def _moves(moves: list[Json]) -> ResultTable:
    def rows() -> Iterator[Row]:
        for move in moves:
            predicted = set(move["predicted"])
            yield from ((move["name"], name, size, name in predicted) for name, size in move["moves"].items() if size)

    headings = columns("Stress", "Factor", Column("Move", "share"), "Predicted")
    return ResultTable("stress_moves", "Stress moves: returns of prices, and changes of rates", headings, rows)


def stress_tables(result: Json, money: Money) -> list[ResultTable]:
    moves = market_moves_of(result)
    splits = [_split(moves, noun, money) for noun in ("book", "holding")]
    return [_conditions(result, money), _losses(moves, money), *splits, _moves(moves)]
