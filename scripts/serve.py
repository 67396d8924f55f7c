"""Arguments: the descriptor of a socket that listens."""

import socket
import sys

from gbirr.cli.shared_start import serve

serve(socket.socket(fileno=int(sys.argv[1])))
