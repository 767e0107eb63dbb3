import sys

from .ports.cpython.cli import main

sys.exit(main())
