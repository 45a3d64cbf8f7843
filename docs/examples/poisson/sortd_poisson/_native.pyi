from typing import Any

Poisson: Any
