"""Log lines on standard error: JSON for machines, text for a terminal."""

import json
import logging
import sys
from datetime import UTC, datetime

from tracker_service.settings import Settings

_BUILT_IN = {*vars(logging.makeLogRecord({})), "message", "color_message", "websocket"}


def _extras(record: logging.LogRecord) -> dict[str, object]:
    return {name: value for name, value in vars(record).items() if name not in _BUILT_IN}


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
            **_extras(record),
        }
        if record.exc_info:
            fields["exception"] = self.formatException(record.exc_info)
        return json.dumps(fields, default=str)


class _Text(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        extras = "".join(f"  {name}={value}" for name, value in _extras(record).items())
        line = f"{self.formatTime(record, '%X')} {record.levelname:<7} {record.message}{extras}"
        # A user's text must not start a line or steer the terminal.
        return "".join(c if c.isprintable() else repr(c)[1:-1] for c in line)


def configure_logging(settings: Settings) -> None:
    as_text = settings.log_format == "text" or (
        settings.log_format == "auto" and sys.stderr.isatty()
    )
    handler = logging.StreamHandler()
    handler.setFormatter(_Text() if as_text else _JsonLines())
    # Libraries stay at warnings: their debug lines would show headers, and so tokens.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("tracker_service").setLevel(settings.log_level.upper())
    logging.captureWarnings(True)
