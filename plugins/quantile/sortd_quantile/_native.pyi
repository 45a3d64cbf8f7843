from typing import Any

Pinball: Any
