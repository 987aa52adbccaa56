#!/usr/bin/env python3
"""`tinsmith-dask` without installing the package, with the `tinsmith` on each worker's PATH."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "python"))

from tinsmith.dask import main  # noqa: E402

if __name__ == "__main__":
    sys.exit(main(program="tinsmith"))
