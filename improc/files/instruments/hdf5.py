"""HDF5: any array of real numbers in it, as [y, x], [frame, y, x] or [y, x, colour]. NeXus and BeamGage are HDF5."""

from improc.files.contents.frames import Frames
from improc.files.instruments import OpenFile, beamgage, nexus
from improc.files.instruments.datasets import is_colour, named, only_picture, stack_of
from improc.files.instruments.hdf5_tree import Tree, attribute
from improc.files.instruments.header import described
from improc.notices import ImprocError
from improc.values.picture import Array


def open_frames(file: OpenFile, dataset: str | None = None) -> Frames:
    tree = Tree(file)
    if dataset is None and tree.find("BG_DATA") is not None:
        return beamgage.frames_in(tree)
    path = _chosen(tree, dataset)
    array = tree.array(path)
    coloured = is_colour(array.shape[-1], *array.shape[-3:-1])
    total, stored = stack_of(array.shape, array.__getitem__, 3 if coloured else 2)

    def load(index: int) -> Array:
        values = stored(index)
        return (values[..., :3] if values.shape[2] > 1 else values[..., 0]) if coloured else values

    return described(total, load, **nexus.description(tree, path, total))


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
    marked = {
        node: path for path in (*signals, *images) if len(getattr(node := tree.find(path), "shape", None) or ()) > 1
    }
    if not (marked or any(len(shape) > 1 for shape in tree.shapes.values())) and tree.outside:
        raise ImprocError(tree.outside[0])
    return only_picture({path: node.shape for node, path in marked.items()} or tree.shapes)
