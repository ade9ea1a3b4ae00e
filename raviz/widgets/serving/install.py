"""`python -m raviz.widgets.serving.install [PREFIX]`: set up Voilà as an extension of a Jupyter server.

PREFIX is by default that of this Python. Other settings in its jupyter_server_config.json are kept.
"""

import json
import shutil
import sys
from pathlib import Path

from jupyter_server.config_manager import BaseJSONConfigManager

from raviz.widgets.serving.server import JUPYTER_DATA, SETTINGS


def install(prefix: Path) -> None:
    shutil.copytree(
        JUPYTER_DATA / "voila",
        prefix / "share/jupyter/voila",
        copy_function=shutil.copyfile,
        dirs_exist_ok=True,
    )
    settings = BaseJSONConfigManager(config_dir=str(prefix / "etc/jupyter"), read_directory=False)
    settings.update("jupyter_server_config", json.loads(SETTINGS.read_text(encoding="utf-8")))


if __name__ == "__main__":
    install(Path(sys.argv[1] if sys.argv[1:] else sys.prefix))
