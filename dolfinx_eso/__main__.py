"""`python -m dolfinx_eso` is `dolfinx-eso`."""

import sys

from dolfinx_eso._cli import main

sys.exit(main())
