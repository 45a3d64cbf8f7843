from typing import Any

PricedError: Any
