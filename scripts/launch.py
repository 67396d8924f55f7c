"""Arguments: the folder that holds gbirr, a script beside this one, and its own arguments."""

import runpy
import sys
from pathlib import Path

sys.path.append(sys.argv[1])  # a conda environment has only gbirr's dependencies
del sys.argv[:2]
runpy.run_module("gbirr.support.start_up")["spare_the_collector"]()
runpy.run_path(str(Path(__file__).with_name(sys.argv[0])))
