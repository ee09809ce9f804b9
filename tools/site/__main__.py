"""`python -m tools.site [--quarto | --quarto-sample]`."""

import sys

from tools.site.build import main

sys.exit(main())
