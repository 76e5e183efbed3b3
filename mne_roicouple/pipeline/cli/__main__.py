"""Run the command line as ``python -m mne_roicouple.pipeline.cli``."""

import sys

from .main import main

sys.exit(main())
