"""Run from the root of the repository with: python tests/safety_net --help"""

import sys
from pathlib import Path

# Python puts this folder on the path, but the package and the generators are found from the one above.
sys.path[0] = str(Path(__file__).resolve().parents[1])

from safety_net.command import main  # noqa: E402

sys.exit(main())
