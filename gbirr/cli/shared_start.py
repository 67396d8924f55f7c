"""One Python that has done the imports, and forks for each of a run's brief steps.

Each step would otherwise spend several times longer on its imports than on its work.
scripts/launch.py hands a step over, with its output, and the step ends if that script does.
"""

import atexit
import json
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

ADDRESS_VARIABLE = "GBIRR_SHARED_START"
_IMPORTS = ("gbirr.campaign.planning", "gbirr.report.outputs", "lammps")


def offer(command: list[str]) -> None:
    """Until this process ends. `command` calls `serve`. Only its user can reach the socket."""
    folder = tempfile.TemporaryDirectory(prefix="gbirr-")
    address = os.path.join(folder.name, "start")
    # Without a socket, as in a folder whose path is too long, each step starts by itself.
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address)
        listener.listen()
        own = listener.fileno()
        server = subprocess.Popen([*command, str(own)], stdin=subprocess.PIPE, pass_fds=[own])
        atexit.register(folder.cleanup)
        atexit.register(server.communicate)
        os.environ[ADDRESS_VARIABLE] = address


def serve(listener: socket.socket) -> None:
    """Until its input closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    steps = []
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as caller:
            for module in _IMPORTS:
                import_module(module)
            if not (step := os.fork()):
                listener.close()
                _run_step(caller)
            steps.append(step)
    for step in steps:
        os.kill(step, signal.SIGKILL)
        os.waitpid(step, 0)


def _run_step(caller: socket.socket) -> NoReturn:
    def end_with_the_caller() -> None:
        caller.recv(1)
        os._exit(1)

    status = 1
    try:
        for own, theirs in enumerate(socket.recv_fds(caller, 1, 3)[1]):
            os.dup2(theirs, own)
        sys.argv, folder, variables = json.loads(caller.makefile("rb").readline())
        os.chdir(folder)
        os.environ.update(variables)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=end_with_the_caller, daemon=True).start()
        runpy.run_path(sys.argv[0])
        status = 0
    except SystemExit as ending:
        status = ending.code if isinstance(ending.code, int) else int(bool(ending.code))
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stdout.flush()
            caller.sendall(bytes([status]))
        os._exit(status)
