"""Tells the user of each guess, without flooding the screen for a wide table."""

from collections import Counter
from collections.abc import Callable

_MOST_OF_A_TOPIC = 5


class Notes:
    def __init__(self, write: Callable[[str], None]) -> None:
        self._write = write
        self._said: set[str] = set()
        self._counts: Counter[str] = Counter()

    def __call__(self, message: str, topic: str = "") -> None:
        """Writes a note once. Of notes with the same `topic`, only the first few are written."""
        if message in self._said:
            return
        self._said.add(message)
        self._counts[topic] += 1
        if not topic or self._counts[topic] <= _MOST_OF_A_TOPIC:
            self._write(message)
        elif self._counts[topic] == _MOST_OF_A_TOPIC + 1:
            self._write(f"More columns have {topic}, and are read likewise.")
