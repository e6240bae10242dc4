"""`python -m dolfinx_eso` is `dolfinx-eso`."""

import sys

from dolfinx_eso._cli.main import main

sys.exit(main())
