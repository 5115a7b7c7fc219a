"""Left to itself, the parser keeps the last value of a repeated option and drops the others without a word."""

import copy
from typing import Any

from typer.core import TyperCommand, TyperOption

from planner.errors import InputError


class Command(TyperCommand):
    """A command that refuses two different values for an option that takes one."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not ctx.resilient_parsing:  # as it is while the shell completes a word
            self._refuse_repeats(ctx, args)
        return super().parse_args(ctx, args)

    def _refuse_repeats(self, ctx: Any, args: list[str]) -> None:
        # A twin in which those options are repeatable reads the words exactly as this command will.
        twin = copy.copy(self)
        twin.params = [copy.copy(parameter) for parameter in self.params]
        options = [each for each in twin.params if isinstance(each, TyperOption)]
        single = [option for option in options if not (option.multiple or option.is_flag or option.count)]
        for option in single:
            option.multiple = True
        given, _, _ = twin.make_parser(ctx).parse_args(list(args))
        for option in single:
            values = list(dict.fromkeys(given.get(option.name or "", ())))
            if len(values) > 1:
                raise InputError(
                    f"{max(option.opts, key=len)} takes one value, and was given {values[0][:80]!r} and "
                    f"{values[1][:80]!r}; keep the one that you mean"
                )
