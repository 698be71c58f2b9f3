"""Print the dependencies of the image, from pyproject.toml."""

import tomllib
from pathlib import Path

EXTRAS = ("cluster", "formats")

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
print(*project["dependencies"], sep="\n")
for extra in EXTRAS:
    print(*project["optional-dependencies"][extra], sep="\n")
