"""Commands that are imported only when asked for."""

from importlib import import_module

import click

from gaitstream.spelling import suggest


class LazyGroup(click.Group):
    """Each of `names` is `command` in the module `<module_prefix><name>`."""

    names: tuple[str, ...]
    module_prefix: str

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.names)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.names:
            return None
        command: click.Command = import_module(self.module_prefix + cmd_name).command
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in self.names and not ctx.resilient_parsing:
            ctx.fail(f"unknown command {args[0]!r}; {suggest(args[0], self.names)}")
        return super().resolve_command(ctx, args)
