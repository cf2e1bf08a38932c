# SPDX-License-Identifier: GPL-3.0-or-later
"""Which options a command's help shows first, and which it sets apart."""

import click

# In the order of the help. A command that is not listed has too few options to divide.
USUAL_OPTIONS = {
    "design": "--angles --plot --method --snr --unknown-eavesdroppers",
    "simulate": "--angles --plot --method --snr --symbols --seed",
    "sweep": "--methods --snr --angle-error --unknown-eavesdroppers --draws --output --seed",
    "audit": "--plot --method --snr --unknown-eavesdroppers",
    "tx": "--send --secret --output --virtual --device --frequency --gain --track "
    "--receiver-command",
    "rx": "--user --save --input --angle --virtual --device --frequency --gain",
    "locate": "--input --sources --calibration --plot",
    "calibrate": "--output --virtual --receiver-command",
    "sound": "--output --place --walk --virtual --receiver-command",
    "experiment": "--angles --symbols --output --resume --virtual --receiver-command",
    "capture": "--device --frequency --gain --format --virtual --angle",
    "evaluate": "--angles --samp-rate --format --output",
}


def option_sections(context: click.Context) -> dict[str, list[tuple[str, str]]]:
    """The flags and the help of each of the command's options, under their headings."""
    records = {
        option.opts[0]: record
        for option in context.command.get_params(context)
        if isinstance(option, click.Option) and (record := option.get_help_record(context))
    }
    if context.command.name not in USUAL_OPTIONS:
        return {"Options": list(records.values())}
    usual = [records.pop(flag) for flag in USUAL_OPTIONS[context.command.name].split()]
    return {"Usual options": usual, "Other options": list(records.values())}


def divide_options(group: click.Group) -> None:
    """Make the help of each command list its options in sections."""
    for command in group.commands.values():
        command.format_options = _format_options  # type: ignore[method-assign]


def _format_options(ctx: click.Context, formatter: click.HelpFormatter) -> None:
    for heading, records in option_sections(ctx).items():
        with formatter.section(heading):
            formatter.write_dl(records)
