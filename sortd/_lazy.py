"""The private names that commands use, imported on first use so that `--help` is instant."""

import lazy_loader

__getattr__, _, _ = lazy_loader.attach_stub("sortd", __file__)
