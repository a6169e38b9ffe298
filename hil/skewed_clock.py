"""`python -m hil.skewed_clock FLAG ARGUMENTS...`: fetalpatch, an hour ahead once the file FLAG exists."""

import os
import sys
import time
from unittest.mock import patch

from host_tools.cli import main

if __name__ == "__main__":
    flag, true_time = sys.argv.pop(1), time.time
    with patch("time.time", lambda: true_time() + 3600 * os.path.exists(flag)):
        main()
