"""HDF5: any array of real numbers in it, as [y, x], [frame, y, x] or [y, x, colour]. NeXus and BeamGage are HDF5."""

from improc.files.contents.arrays import colour_stack_of, is_colour, named, only_picture, stack_of
from improc.files.contents.frames import Frames
from improc.files.contents.open_file import OpenFile
from improc.files.instruments import beamgage, nexus
from improc.files.instruments.hdf5_chunks import ChunkedFrames
from improc.files.instruments.hdf5_tree import Tree, attribute
from improc.notices import ImprocError


def open_frames(file: OpenFile) -> Frames:
    tree = Tree(file)
    if file.dataset is None and tree.find("BG_DATA") is not None:
        return beamgage.frames_in(file, tree)
    path = _chosen(tree, file.dataset)
    array = tree.array(path)
    stack = colour_stack_of if is_colour(array.shape[-1], *array.shape[-3:-1]) else stack_of
    return nexus.frames_at(tree, path, *stack(array.shape, ChunkedFrames(array, file.closing).part))


def _chosen(tree: Tree, wanted: str | None) -> str:
    if wanted is not None:
        if tree.find(wanted) is not None:
            return nexus.signal_of(tree, wanted) or wanted
        return named(tree.shapes, wanted)
    if (path := nexus.signal_of(tree, "/")) and len(tree.array(path).shape) > 1:
        return path
    signals = filter(None, (nexus.signal_of(tree, path) for path in tree.groups))
    images = (path for path in tree.shapes if attribute(tree.find(path), "CLASS") == "IMAGE")
    # An array that is linked from several places is still one picture.
    paths = {tree.find(path): path for path in (*signals, *images)}
    marked = {path: node.shape for node, path in paths.items() if len(getattr(node, "shape", None) or ()) > 1}
    if not (marked or any(len(shape) > 1 for shape in tree.shapes.values())) and tree.outside:
        raise ImprocError(tree.outside[0])
    return only_picture(marked or tree.shapes)
