# SPDX-License-Identifier: GPL-3.0-or-later
"""The gr-dmsec command."""

import os
import signal
import sys
import warnings
from traceback import walk_stack
from types import FrameType

import click
from gr_dmsec import numpy_mismatch

from ..cores import hide_false_alarms
from ..errors import DesignWarning, InputError, RadioWarning, RunError
from ..storage.overwrites import preventing_overwrites
from ..version import __version__
from .audit import audit
from .calibrate import calibrate
from .capture import capture
from .companion import companion
from .demo import demo
from .design import design
from .doctor import doctor
from .evaluate import evaluate
from .experiment import experiment
from .locate import locate
from .option_sections import divide_options
from .repeats import keep_repeated_values
from .reproduce import reproduce
from .rx import rx
from .simulate import simulate
from .sound import sound
from .sweep import sweep
from .terminal import escape_unencodable, tell, warn
from .tx import tx

_RETRY_SECONDS = 0.05

_TASKS = {
    "The paper's experiment": {
        demo: "Simulate the paper's link, and plot its BER against angle.",
        design: "Compute a precoder, and what theory predicts for it.",
        simulate: "Measure BER at chosen angles in a simulated flowgraph.",
        reproduce: "Draw the result figures of the paper by Shu et al.",
    },
    "A link of your own": {
        tx: "Transmit on USRPs or into a recording, also secretly.",
        rx: "Receive one user's stream from a radio or a recording.",
        companion: "Open GNU Radio Companion with the gr-dmsec blocks.",
        doctor: "Check the installation, and a scenario's radios.",
    },
    "Studies": {
        audit: "Score a design against stronger eavesdroppers.",
        sweep: "Compare methods and settings over random errors.",
    },
    "Measure in the lab": {
        calibrate: "Measure the gain, phase and delay of each transmit chain.",
        sound: "Measure the channel to a place, and add it to a table.",
        experiment: "Calibrate, transmit, and measure BER at each position.",
        capture: "Write a receiver's samples to standard output.",
        evaluate: "Measure BER in a recording from each position.",
        locate: "Estimate directions of arrival from a recording.",
    },
}


class _TaskGroup(click.Group):
    """Lists the commands under a heading for each task, and never cuts a summary short."""

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for heading, summaries in _TASKS.items():
            with formatter.section(heading):
                formatter.write_dl(
                    [(f"{command.name:{width}}", text) for command, text in summaries.items()]
                )


@click.group(
    cls=_TaskGroup,
    commands=[command for task in _TASKS.values() for command in task],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="gr-dmsec")
@click.pass_context
def commands(context: click.Context) -> None:
    """Secure transmission by directional modulation. Start with `demo`.

    \b
    Most other commands take a SCENARIO, which is a YAML file such as this:
      array: {elements: 16}
      users: [60, 120]
    """
    context.with_resource(preventing_overwrites())


keep_repeated_values(commands)
divide_options(commands)


def main() -> None:
    """Run a command. Bad input exits 2 and a failure exits 1, each with a plain message."""
    if sys.stdout is None:
        _fail("standard output is closed. Send it to /dev/null instead", 1)
    escape_unencodable()
    warnings.simplefilter("default", DesignWarning)
    warnings.simplefilter("always", RadioWarning)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGALRM):
        signal.signal(number, _interrupt_once)
    # A closed terminal ends a run as tidily as Ctrl-C does, unless nohup started it.
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, _interrupt_once)
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
    warnings.showwarning = lambda message, *_, **__: warn(str(message))
    hide_false_alarms()
    try:
        sys.exit(commands(prog_name="gr-dmsec", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        _fail("interrupted", 130)
    except InputError as error:
        _fail(str(error), 2)
    except BrokenPipeError:
        # Python would complain again when it flushes standard output on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (RunError, OSError) as error:
        _fail(str(error), 1)
    except ImportError as error:
        _fail(_describe_missing(error), 1)


def _describe_missing(error: ImportError) -> str:
    if not isinstance(error, ModuleNotFoundError) and (mismatch := numpy_mismatch()):
        return mismatch
    needed = "GNU Radio" if (error.name or "").startswith(("gnuradio", "pmt")) else "a package"
    return (
        f"this command needs {needed}, which {sys.executable} can't import: {error}. "
        "`gr-dmsec doctor` says more"
    )


def _interrupt_once(number: int, frame: FrameType | None) -> None:
    """A second Ctrl-C or hang-up must not break into the tidying up that the first began."""
    for repeated in (signal.SIGINT, signal.SIGHUP):
        signal.signal(repeated, signal.SIG_IGN)
    # GNU Radio's modules would take the exception for a failed import, and try again.
    if any("importlib._bootstrap" in each.f_code.co_filename for each, _ in walk_stack(frame)):
        signal.setitimer(signal.ITIMER_REAL, _RETRY_SECONDS)
        return
    raise KeyboardInterrupt


def _fail(message: str, status: int) -> None:
    tell(f"Error: {message}")
    sys.exit(status)
