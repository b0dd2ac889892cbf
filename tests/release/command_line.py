"""Lists what the command line and the settings files accept."""

import dataclasses
import pkgutil
import typing

import click

NEEDS = "needs "
SETTINGS = (
    "tools.sim.scenario:Scenario",
    "tools.inputs.config:Config",
    "tools.flash.settings:BoardSettings",
    "tools.inputs.profile:Profile",
)


def commands():
    """Maps each command, such as `gammahound bench plan`, to what it accepts and what it needs."""
    return dict(_walk(pkgutil.resolve_name("tools.cli.main:gammahound"), "gammahound", None))


def settings(name):
    """The dotted keys of one of `SETTINGS`, each choice as `key=choice`, and what it needs."""
    return list(_keys(pkgutil.resolve_name(name), ""))


def breaks(subject, listed, now):
    """A line for each thing that is no longer accepted, or is newly needed."""
    lost = [one for one in listed if one not in now and not one.startswith(NEEDS)]
    needed = [one for one in now if one not in listed and one.startswith(NEEDS)]
    # No old file has a new table, so only the need of that table itself can break one.
    new_tables = tuple(f"{NEEDS}{one}." for one in now if one not in listed)
    needed = [one for one in needed if not one.startswith(new_tables)]
    return [f"{subject}: {one} is gone" for one in lost] + [f"{subject}: {one}" for one in needed]


def _walk(command, path, parent):
    context = click.Context(command, parent, **command.context_settings)
    # Not `get_params`, which keeps the help option of whichever context asked first.
    yield path, [*_accepted(command.params), *context.help_option_names]
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            yield from _walk(command.get_command(context, name), f"{path} {name}", context)


def _accepted(parameters):
    arguments = [one for one in parameters if isinstance(one, click.Argument)]
    for one in parameters:
        if one in arguments:
            spellings, values = [f"argument {arguments.index(one) + 1}"], ""
        else:
            spellings = [*one.opts, *one.secondary_opts]
            values = "" if one.is_flag else " VALUE" * one.nargs
        for spelling in spellings:
            yield spelling + values
            yield from (f"{spelling}={choice}" for choice in getattr(one.type, "choices", ()))
            if one.multiple or one.nargs < 0:
                yield f"{spelling}, repeated"
        if one.required:
            yield NEEDS + spellings[0]


def _keys(kind, prefix):
    hints = typing.get_type_hints(kind)
    for field in dataclasses.fields(kind):
        key, hint = prefix + field.name, hints[field.name]
        yield key
        if field.default is field.default_factory is dataclasses.MISSING:
            yield NEEDS + key
        for option in (hint, *typing.get_args(hint)):
            if dataclasses.is_dataclass(option):
                yield from _keys(option, f"{key}.")
            elif typing.get_origin(option) is typing.Literal:
                yield from (f"{key}={choice}" for choice in typing.get_args(option))
