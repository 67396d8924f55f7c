"""Arguments: the name of a script beside this one, and its own arguments."""

import runpy
import sys
from pathlib import Path

from gbirr.support.start_up import spare_the_collector

spare_the_collector()
del sys.argv[0]
runpy.run_path(str(Path(__file__).with_name(sys.argv[0])))
