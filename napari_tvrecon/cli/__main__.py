"""``python -m napari_tvrecon.cli``, for where the ``tvrecon`` script is not on the path."""

import sys

from . import main

sys.exit(main())
