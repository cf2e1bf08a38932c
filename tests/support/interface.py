# SPDX-License-Identifier: GPL-3.0-or-later
"""Describes what programs can rely on. Run it to record a release: interface.py > FILE."""

import inspect
import json
import sys
from pathlib import Path

import yaml
from gnuradio import dmsec
from gnuradio.dmsec.cli import commands

sys.path.append(str(Path(__file__).parents[2] / "docs"))
from generated_pages import public_methods


def parameters(function):
    """Each parameter as the text of a call, in order: `name`, `name=` or `*name=`."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    return [
        "*" * (each.kind is each.KEYWORD_ONLY) + each.name + "=" * (each.default is not each.empty)
        for each in found
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]


def callables():
    """Each public name, and each method that the manual documents."""
    for name in dir(dmsec):
        yield name, (definition := getattr(dmsec, name))
        for method in public_methods(definition) if inspect.isclass(definition) else ():
            yield f"{name}.{method}", getattr(definition, method)


def flags(command):
    """Each flag, and `flag=choice` for each of its choices."""
    for option in command.params:
        for flag in (each for each in option.opts if each[0] == "-"):
            yield flag
            yield from (f"{flag}={choice}" for choice in getattr(option.type, "choices", ()))


def block_parameters(block):
    """Each parameter's id, and `id=choice` for each of its choices."""
    for parameter in block["parameters"]:
        yield parameter["id"]
        yield from (f"{parameter['id']}={choice}" for choice in parameter.get("options", ()))


def describe():
    definitions = Path(sys.prefix, "share/gnuradio/grc/blocks").glob("dmsec_*.yml")
    blocks = [yaml.safe_load(path.read_text()) for path in sorted(definitions)]
    return {
        "python": {name: parameters(definition) for name, definition in callables()},
        "commands": {name: list(flags(each)) for name, each in sorted(commands.commands.items())},
        "grc": {block["id"]: list(block_parameters(block)) for block in blocks},
    }


if __name__ == "__main__":
    print(json.dumps(describe(), indent=1))
