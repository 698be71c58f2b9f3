"""The bridge's log on standard error."""

import time

from tracker_cli.failure import tell

_REPEAT_AFTER = 60.0


def log(message: str) -> None:
    tell(f"{time.strftime('%Y-%m-%dT%H:%M:%SZ', time.gmtime())} {message}")


class Complaints:
    """Logs a lasting fault once a minute, and not at every scan."""

    def __init__(self) -> None:
        self._logged: dict[str, float] = {}

    def __call__(self, topic: str, message: str) -> None:
        now = time.monotonic()
        if now - self._logged.get(topic, now - _REPEAT_AFTER) >= _REPEAT_AFTER:
            self._logged[topic] = now
            log(message)


complain = Complaints()
