import sys

from sortd._cli import main

sys.exit(main())
