"""What the commands that take data and give tables have in common."""

from typing import Any

from typer.core import TyperCommand

from tailnest.errors import TailnestError
from tailnest_service.cli.advice import with_flags


def flags_of(context: Any) -> set[str]:
    return {name for parameter in context.command.params for name in parameter.opts}


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """`--csv` without a file prints. Typer has no flag whose value may be left out."""
        followers = [*args[1:], "--"]
        bare = [arg == "--csv" and after.startswith("--") for arg, after in zip(args, followers, strict=False)]
        return super().parse_args(ctx, ["--csv=-" if is_bare else arg for arg, is_bare in zip(args, bare, strict=True)])

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except TailnestError as error:
            error.args = (with_flags(str(error), flags_of(ctx)),)
            raise
