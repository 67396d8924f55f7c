"""Arguments: the folder that holds gbirr, a script beside this one, and its own arguments."""

import json
import os
import runpy
import socket
import sys

sys.path.append(sys.argv[1])  # a conda environment has only gbirr's dependencies
name, sys.argv = sys.argv[2], [os.path.join(os.path.dirname(__file__), sys.argv[2]), *sys.argv[3:]]

# See gbirr/cli/shared_start.py. A simulation is long, and may run on another machine.
if (address := os.environ.get("GBIRR_SHARED_START")) and name not in ("simulate.py", "serve.py"):
    with socket.socket(socket.AF_UNIX) as server:
        if server.connect_ex(address) == 0:
            socket.send_fds(server, [b" "], [0, 1, 2])
            server.sendall(json.dumps([sys.argv, os.getcwd(), dict(os.environ)]).encode() + b"\n")
            status = server.recv(1)
            sys.exit(status[0] if status else "gbirr: this step was killed, or it crashed")

runpy.run_module("gbirr.support.start_up")["spare_the_collector"]()
runpy.run_path(sys.argv[0])
