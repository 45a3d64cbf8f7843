from typing import Any

Deviance: Any
