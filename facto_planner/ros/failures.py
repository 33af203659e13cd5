"""Failed requests, saved for `facto plan` to replay."""

from __future__ import annotations

import itertools
import tempfile
import time
from concurrent.futures import Executor
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rclpy.node import Node

from facto_planner import messages
from facto_planner.options import Options
from facto_planner.ros.settings import Settings
from facto_planner.scene.scene import Scene

MOST_SAVED = 100  # in one run of the node, so that a client in a loop cannot fill the disk


class Failures:
    def __init__(self, node: Node, threads: Executor) -> None:
        self._logger, self._threads, self._numbers = node.get_logger(), threads, itertools.count(1)

    def record(self, request: Any, scene: Scene, settings: Settings, reason: str) -> None:
        """Save in the background, if a folder is set, so that the reply does not wait for the disk."""
        if not settings.failed_request_folder:
            return
        if (number := next(self._numbers)) <= MOST_SAVED:
            self._threads.submit(self._save, request, scene, settings, reason)
        elif number == MOST_SAVED + 1:
            self._logger.warning(f"{MOST_SAVED} failed requests are saved; no more will be until the node restarts.")

    def _save(self, request: Any, scene: Scene, settings: Settings, reason: str) -> None:
        defaults = asdict(Options(preset=settings.options.preset)) | {"preset": Options().preset}
        changed = {key: value for key, value in asdict(settings.options).items() if value != defaults[key]}
        try:
            parent = Path(settings.failed_request_folder).expanduser()
            parent.mkdir(parents=True, exist_ok=True)
            folder = tempfile.mkdtemp(prefix=time.strftime("%Y%m%d-%H%M%S-"), dir=parent.resolve())
            command = messages.save_problem(folder, scene, request, changed, reason)
        except Exception as error:  # nobody awaits this thread
            self._logger.error(f"Could not save the failed request: {error}")
        else:
            self._logger.info(f"Replay the failed request with: {command}")
