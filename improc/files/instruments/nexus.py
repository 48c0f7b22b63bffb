"""What NeXus adds to HDF5: attributes that mark the data, and an NXdetector that describes it."""

import posixpath
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from improc.files.contents.arrays import Shape
from improc.files.contents.details import in_seconds, number_of
from improc.files.contents.frames import Frames
from improc.files.contents.remarks import warn_of_rule
from improc.files.instruments.hdf5_tree import Elsewhere, Tree, attribute, names_in
from improc.files.instruments.header import at_rate, described
from improc.notices import ImprocError, note, warn
from improc.values.facts import Facts, if_any
from improc.values.picture import NO_FACTS, Array
from improc.values.units import micrometres_in

_LONGEST_CHAIN = 8  # of `default` attributes; the standard's has two links


def signal_of(tree: Tree, path: str) -> str | None:
    """The array that the group at PATH marks as its data, itself or through the groups that it calls its default."""
    for _ in range(_LONGEST_CHAIN):
        group = tree.find(path)
        if isinstance(name := attribute(group, "signal"), str) and name in names_in(group):
            return posixpath.join(path, name)
        if not isinstance(name := attribute(group, "default"), str):
            break
        path = posixpath.join(path, name)
    # Before 2014 the array itself carried the mark.
    members = (posixpath.join(path, name) for name in names_in(group) if attribute(group, "NX_class") == "NXdata")
    return next((each for each in members if number_of(attribute(_here(tree, each), "signal")) == 1), None)


def frames_at(tree: Tree, path: str, total: int, load: Callable[[int], Array], shape: Shape) -> Frames:
    """The frames of the array at PATH, each of SHAPE, with what the file says of them."""
    entry = "/" + path.strip("/").partition("/")[0]
    detector = _detector(tree, path, entry)
    sizes = tree.find(path).attrs.get("element_size_um")  # as Fiji and ilastik write it: [z,] y, x
    pitch: list[float] | None
    if sizes is not None and getattr(sizes, "ndim", 0) == 1 and len(sizes) > 1:
        pitch, source = [float(f"{sizes[axis]:.7g}") for axis in (-1, -2)], "the attribute element_size_um"
    else:
        pitch, source = _pitch(tree, detector), "NeXus's x_pixel_size and y_pixel_size"
    exposure, period = (_seconds(tree, f"{detector}/{name}", total) for name in ("count_time", "frame_time"))
    details = {
        "gain": number_of(tree.value(f"{detector}/gain_setting")),
        "time": tree.value(f"{entry}/start_time"),
        "description": tree.value(f"{entry}/title"),
    }
    _warn_if_scaled(tree, path)
    return described(
        total,
        load,
        facts=_pixel_mask(tree, detector, shape, total),
        pitch=pitch,
        pitch_source=source,
        details=lambda index: details | {"exposure": exposure and exposure(index)},
        time=at_rate(1 / period(0)) if period and period(0) and tree.value(f"{detector}/frame_time") else None,
    )


def _warn_if_scaled(tree: Tree, path: str) -> None:
    """NXdata has the rule beside its array, and netCDF on it."""
    folder, array = posixpath.dirname(path), tree.find(path)
    is_data = attribute(tree.find(folder), "NX_class") == "NXdata" or signal_of(tree, folder) == path

    def stated(name: str, as_attribute: str) -> float | None:
        beside = (tree.value(f"{path}_{name}"), tree.value(f"{folder}/{name}") if is_data else None)
        numbers = map(number_of, (*beside, attribute(array, name), attribute(array, as_attribute)))
        return next((each for each in numbers if each is not None), None)

    factor, offset = stated("scaling_factor", "scale_factor") or 1, stated("offset", "add_offset") or 0
    if (factor, offset) != (1, 0):
        warn_of_rule(f"with a scaling factor of {factor:g} and an offset of {offset:g}")


def _pixel_mask(tree: Tree, detector: str, shape: Shape, total: int) -> Callable[[int], Facts] | Facts:
    """The detector's bad pixels, for all frames or for each."""
    paths = (f"{detector}/pixel_mask", f"{detector}/detectorSpecific/pixel_mask")
    if not (path := next((each for each in paths if _here(tree, each) is not None), None)):
        return NO_FACTS
    with suppress(ImprocError):
        if (mask := tree.array(path)).shape in (shape, (total, *shape)):
            note("the pixels in the detector's pixel_mask are masked")
            if mask.shape == shape:
                return Facts(masked=if_any(mask[()] != 0))
            return lambda index: Facts(masked=if_any(mask[index] != 0))
    warn("flagged", "the detector's pixel_mask does not fit the picture, and was not used; `mask` its bad pixels")
    return NO_FACTS


def _here(tree: Tree, path: str) -> Any:
    with suppress(Elsewhere):
        return tree.find(path)
    return None


def _detector(tree: Tree, path: str, entry: str) -> str:
    """The group that describes the array: the detector that holds it, or else the entry's only one if that is empty."""
    array, folder = tree.find(path), posixpath.dirname(path)
    if "x_pixel_size" in names_in(tree.find(folder)) or attribute(tree.find(entry), "NX_class") is None:
        return folder
    groups = (each for each in tree.groups if each.startswith(f"{entry}/"))
    detectors = [each for each in groups if attribute(tree.find(each), "NX_class") == "NXdetector"]
    for each in detectors:
        if any(_here(tree, f"{each}/{name}") == array for name in names_in(tree.find(each))):
            return each
    # The array may be a copy of the detector's frames. One of another size was made from them, on another grid.
    if len(detectors) == 1:
        frames = getattr(_here(tree, f"{detectors[0]}/data"), "shape", None)
        if frames[-2:] == array.shape[-2:] if frames else signal_of(tree, folder) == path:
            return detectors[0]
    return folder


def _pitch(tree: Tree, detector: str) -> list[float] | None:
    sides = []
    for axis in "xy":
        path = f"{detector}/{axis}_pixel_size"
        if not (size := number_of(tree.value(path))):
            return None
        node = tree.find(path)
        if not (unit := micrometres_in(str(attribute(node, "units") or attribute(node, "unit")))):
            warn("calibration", f"{axis}_pixel_size is {size:g}, without a unit of length; `calibrate` sets a pitch")
            return None
        sides.append(float(f"{size * unit:.7g}"))  # it is often stored in 32 bits
    return sides


def _seconds(tree: Tree, path: str, total: int) -> Callable[[int], float] | None:
    """A time for each frame, from one value or from one for each."""
    name = str(attribute(_here(tree, path), "units")).lower()
    if not (unit := in_seconds(1, re.sub("seconds?", "s", name).replace("milli", "m").replace("micro", "u"))):
        return None
    if (value := number_of(tree.value(path))) is not None:
        return lambda _: value * unit
    with suppress(ImprocError):
        if (values := tree.array(path)).shape == (total,):
            return lambda index: float(values[index]) * unit
    return None
