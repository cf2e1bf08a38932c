# SPDX-License-Identifier: GPL-3.0-or-later
"""A Sphinx extension that adds the generated parts to the pages as they are read.

The pages themselves hold no directives, so that they stay readable on a Git host.
"""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import yaml
from gnuradio import dmsec
from gnuradio.dmsec.cli import commands
from gnuradio.dmsec.cli.option_sections import option_sections

GRC = Path(__file__).parents[1] / "grc"

# The first cell of a row, in the tables of the Python reference and of the block reference.
PYTHON_NAME = re.compile(r"(?<=^\| )`(\w+)`", re.MULTILINE)
BLOCK_LABEL = re.compile(r"(?<=^\| )DM [\w ]+(?= \|)", re.MULTILINE)
# Methods that the scheduler or a base class calls, and that a user does not.
HOOKS = {"current_report", "forecast", "general_work", "process", "start", "stop", "take", "work"}


def escape(text: object) -> str:
    """Make plain text safe in Markdown. Code spans stay, and options become code spans."""

    def replace(found: re.Match[str]) -> str:
        code = found["span"] or found["option"]
        return f"`{code}`" if code else "\\" + found[0]

    return re.sub(r"`(?P<span>[^`]+)`|(?P<option>--\w[\w-]*)|[\\*_<>\[\]|#]", replace, str(text))


def with_contents(page: str) -> str:
    """Turn each section's list of links into a part of the sidebar."""
    for section in page.split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        pages = "\n".join(re.findall(r"^- \[.*?\]\((.*?)\.md\)", section, re.MULTILINE))
        page += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"
    return page


def describe_command(name: str, command: click.Command) -> Iterator[str]:
    context = click.Context(command, help_option_names=[])
    yield f"```text\ngr-dmsec {name} {' '.join(command.collect_usage_pieces(context))}\n```"
    yield escape(inspect.cleandoc(command.help or "").replace("\b\n", ""))
    for heading, records in option_sections(context).items():
        if records:
            rows = (f"| `{flag.replace('|', ', ')}` | {escape(text)} |" for flag, text in records)
            yield "\n".join([f"| {heading} | Meaning |", "| --- | --- |", *rows])


def with_options(page: str) -> str:
    """Put each command's usage and options under its heading."""
    for name, command in commands.commands.items():
        heading = f"\n## {name}\n"
        page = page.replace(heading, "\n\n".join([heading, *describe_command(name, command), ""]))
    return page


def folder_of(definition: Any) -> str:
    return definition.__module__.removeprefix("gnuradio.dmsec.").partition(".")[0]


def public_methods(kind: type) -> list[str]:
    """Return the methods to document. A class lists its attributes in its own docstring."""
    if kind.__name__.endswith("Array"):
        return ["responses"]
    if folder_of(kind) not in ("blocks", "lab", "flowgraphs"):
        return []
    ours = [base for base in kind.__mro__ if base.__module__.startswith("gnuradio.dmsec")]
    names = {
        name
        for base in ours
        if base.__module__ != "gnuradio.dmsec.blocks.base"
        for name, member in vars(base).items()
        if inspect.isfunction(member) and member.__doc__ and not name.startswith("_")
    }
    return sorted(names - HOOKS)


def describe_name(name: str) -> str:
    definition = getattr(dmsec, name)
    if not inspect.isclass(definition):
        return f".. autofunction:: {name}\n"
    if issubclass(definition, Exception):
        return f".. autoexception:: {name}\n   :show-inheritance:\n"
    methods = (f"   .. automethod:: {member}\n" for member in public_methods(definition))
    return "\n".join([f".. autoclass:: {name}\n", *methods])


def with_python_reference(page: str) -> str:
    """End each section with the docstrings of the names in its table, and link the two."""
    introduction, *sections = page.split("\n## ")
    for index, section in enumerate(sections):
        directives = map(describe_name, PYTHON_NAME.findall(section))
        body = "\n".join([".. currentmodule:: gnuradio.dmsec\n", *directives])
        linked = PYTHON_NAME.sub(r"{py:obj}`~gnuradio.dmsec.\1`", section)
        sections[index] = f"{linked}\n```{{eval-rst}}\n{body}```\n"
    return "\n## ".join([introduction, *sections])


def describe_port(port: dict[str, Any]) -> str:
    name = port.get("label") or port.get("id")
    traits = [port.get("dtype") or port["domain"]]
    if port.get("domain") == "dmsec_bundle":
        traits.append("as one bundle")
    if "multiplicity" in port:
        traits.append("several")
    if port.get("optional"):
        traits.append("optional")
    return f"`{name}` ({', '.join(traits)})" if name else ", ".join(traits)


def describe_parameter(parameter: dict[str, Any]) -> str:
    default = parameter.get("default", "")
    choices = parameter.get("option_labels") or parameter.get("options", [])
    cells = [
        escape(parameter["label"]),
        parameter.get("category", "General"),
        f"`{default}`" if default != "" else "",
        escape("; ".join(map(str, choices))),
    ]
    return f"| {' | '.join(cells)} |"


def describe_block(block: dict[str, Any]) -> Iterator[str]:
    yield f"## {block['label']}"
    for line in filter(None, block["documentation"].splitlines()):
        yield re.sub(r"^(?:- )?([\w ,()/-]{1,40}):", r"**\1:**", escape(line.strip()))
    facts = [f"- GRC id: `{block['id']}`"]
    for side in ("inputs", "outputs"):
        if side in block:
            facts.append(f"- {side.title()}: {', '.join(map(describe_port, block[side]))}")
    called = re.search(r"dmsec\.(\w+)\(", str(block["templates"]))
    if called and called[1] in dir(dmsec):
        facts.append(f"- Python: {{py:obj}}`~gnuradio.dmsec.{called[1]}`")
    yield "\n".join(facts)
    rows = map(describe_parameter, block["parameters"])
    yield "\n".join(["| Parameter | Tab | Default | Choices |", "| --- | --- | --- | --- |", *rows])


def with_block_reference(page: str) -> str:
    """Append the GRC definition of each block in the table, and link the two."""
    definitions = [yaml.safe_load(path.read_bytes()) for path in GRC.glob("*.block.yml")]
    blocks = {block["label"]: block for block in definitions}
    parts = [part for label in BLOCK_LABEL.findall(page) for part in describe_block(blocks[label])]
    page = BLOCK_LABEL.sub(lambda cell: f"[{cell[0]}](#{cell[0].lower().replace(' ', '-')})", page)
    return "\n\n".join([page, *parts])


GENERATORS = {
    "index": with_contents,
    "reference/commands": with_options,
    "reference/python": with_python_reference,
    "reference/blocks": with_block_reference,
}


def complete_page(app: Any, name: str, source: list[str]) -> None:
    if name in GENERATORS:
        source[0] = GENERATORS[name](source[0])


def setup(app: Any) -> None:
    app.connect("source-read", complete_page)
