"""Jobs for the tests of the worker, which must be able to import them."""

import os
import time

from riskgrid import InputError
from riskgrid.core.compiler import kernel
from riskgrid.core.messages import Message, Rendered
from riskgrid.core.progress import Stage

started = []


def note(job, name):
    started.append(name)
    return list(started)


def wait_for(job, name, other):
    """Runs until the job `other` has started."""
    started.append(name)
    while other not in started:
        job.progress(Stage("terminal.reading"), 1, 2)
        time.sleep(0.01)
    return list(started)


def speak(job):
    print("A library's line")
    return Rendered(Message("criteria.passed"))


def refuse(job):
    raise InputError.at("a.csv", "workbench.outside_folder")


@kernel
def _double(x):
    return 2 * x


def compute(job):
    return _double(4)


def die(job):
    os._exit(1)
