"""``python -m coverid_core`` is the `coverid` command."""

import sys

from coverid_core.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
