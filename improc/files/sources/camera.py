"""A camera that Micro-Manager drives, as its .cfg file describes it."""

import os
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from improc.files.disk.storage import located, reading
from improc.files.sources.dumps import picture_of
from improc.files.sources.feed import Ended, Feed
from improc.files.sources.series import TimedFrame
from improc.notices import ImprocError, note, warn
from improc.values.facts import Facts

_LOOK_SECONDS = 0.002  # between looks at the buffer; well under a frame of most cameras
_BUFFERED_FRAMES = 32  # about a second of them, which bridges a slow step
_USUAL_HOMES = {
    "C:/Program Files": "Micro-Manager*",
    "/Applications": "Micro-Manager*",
    "/usr/local/lib": "micro-manager",
}


class Camera(Feed):
    """It runs only while frames are wanted, so that none is older than the command that takes it."""

    is_camera = True

    def __init__(self, path: Path, options: Mapping[str, Any]) -> None:
        super().__init__(str(path))
        try:
            self._library: Any = import_module("pymmcore")
        except ImportError as error:
            raise ImprocError("a camera needs pymmcore; install improc with its extra, improc[camera]") from error
        with reading(path):
            self._path, self._core = path, self._library.CMMCore()
        self._options, self._first = options, 0  # the number of the run's first frame
        self._running = False
        self._core.enableStderrLog(False)
        self._core.setDeviceAdapterSearchPaths(folders := _adapter_folders())
        _let_adapters_find_their_libraries(folders)
        self._connect(wanted := options.get("exposure"))
        if wanted and abs(self.exposure / wanted - 1) > 0.01:
            warn("exposure", f"the camera took {1000 * self.exposure:g} ms in place of {1000 * wanted:g} ms")
        note(f"the camera is {self._core.getCameraDevice()}, exposing for {1000 * self.exposure:g} ms")

    def _connect(self, exposure: float | None) -> None:
        core = self._core
        try:
            core.loadSystemConfiguration(str(located(self._path)))
            if not core.getCameraDevice():
                raise RuntimeError("it names no camera, as a line `Property,Core,Camera,NAME` would")
            if exposure:
                core.setExposure(1000 * exposure)
            frame_bytes = core.getImageWidth() * core.getImageHeight() * core.getBytesPerPixel()
            core.setCircularBufferMemoryFootprint(1 + _BUFFERED_FRAMES * frame_bytes // 2**20)
            self.exposure, self._pitch = core.getExposure() / 1000, core.getPixelSizeUm()
        except Exception as error:  # pymmcore has several classes of error
            self.close()
            problem = f"cannot start the camera of {self._path}: {_one_line(error)}"
            if "adapter" in str(error).lower():
                problem += "; MICROMANAGER_PATH names the folder of its device adapters"
            raise ImprocError(problem) from error

    def reconnect(self) -> None:
        self.close()
        try:
            self._connect(self.exposure)
        except ImprocError as error:
            raise Ended(str(error)) from error

    def expose(self, seconds: float) -> None:
        self.rest()  # or frames of the old exposure would be waiting
        with suppress(Exception):  # out of its range; it says below what it has
            self._core.setExposure(1000 * seconds)
        with self._ending_on_failure():
            self.exposure = self._core.getExposure() / 1000

    def poll(self, newest: bool, wait: float) -> TimedFrame | None:
        core = self._core
        with self._ending_on_failure():
            if not self._running:
                self._running, self._first = True, self.arrived
                core.startContinuousSequenceAcquisition(0)
            is_running, taken = core.isSequenceRunning(), None
            with suppress(Exception):  # a buffer that has just filled up is emptied
                for _ in range(core.getRemainingImageCount() if newest else min(core.getRemainingImageCount(), 1)):
                    taken = core.popNextImageMD(0, 0, tags := self._library.Metadata()), tags
                    self.arrived += 1
            if not taken:
                if not is_running:
                    raise RuntimeError("it has stopped")
                time.sleep(min(wait, _LOOK_SECONDS))
                return None
            values, tags = taken
            seconds = time.time()
            if tags.HasTag("TimeReceivedByCore"):  # it may have waited in the buffer since
                seconds = datetime.fromisoformat(tags.GetSingleTag("TimeReceivedByCore").GetValue()).timestamp()
            # The camera's own count shows the frames that a full buffer lost.
            if tags.HasTag("ImageNumber"):
                self.arrived = max(self.arrived, self._first + int(tags.GetSingleTag("ImageNumber").GetValue()) + 1)
            white = 2 ** core.getImageBitDepth() - 1 if values.dtype.kind == "u" else None
            if core.getNumberOfComponents() == 4:  # blue, green, red and a spare, in one word
                values = values.view(np.dtype(f"u{values.itemsize // 4}")).reshape(*values.shape, 4)[..., 2::-1]
        facts = Facts(details={"exposure": self.exposure}, pitch_source="the camera")
        pitch = (self._pitch, self._pitch) if self._pitch > 0 else None
        return TimedFrame(picture_of(values, white, self._options, pitch=pitch, facts=facts), seconds)

    def rest(self) -> None:
        if self._running:
            self._running = False
            with suppress(Exception):
                self._core.stopSequenceAcquisition()
                self._core.clearCircularBuffer()

    def close(self) -> None:
        with suppress(Exception):
            self.rest()
        with suppress(Exception):
            self._core.unloadAllDevices()

    @contextmanager
    def _ending_on_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise Ended(f"the camera failed: {_one_line(error)}") from error


def _adapter_folders() -> list[str]:
    """Adapters are programs, so they are never taken from beside the .cfg file."""
    from platformdirs import user_data_dir

    folders = [folder for folder in os.environ.get("MICROMANAGER_PATH", "").split(os.pathsep) if folder]
    installed = Path(user_data_dir("pymmcore-plus"), "mm")  # by `mmcore install`
    for home, pattern in (_USUAL_HOMES | {str(installed): "Micro-Manager*"}).items():
        folders += sorted(map(str, Path(home).glob(pattern)), reverse=True) if Path(home).is_absolute() else []
    with suppress(ImportError):  # the package that holds Micro-Manager's demo camera
        folders.append(str(import_module("mm_test_adapters").device_adapter_path()))
    return folders


def _let_adapters_find_their_libraries(folders: list[str]) -> None:
    """On Windows an adapter loads its maker's DLLs, which lie beside it, by way of the PATH."""
    if sys.platform == "win32":
        path = os.environ.get("PATH", "").split(os.pathsep)
        os.environ["PATH"] = os.pathsep.join([*(each for each in folders if each not in path), *path])


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:300]
