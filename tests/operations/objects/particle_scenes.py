"""Pictures of known objects, and the score of a labelling against the truth."""

import io

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

import improc

FINE = 4  # samples across a pixel


def drawn(shape, ellipses):
    """The height at each pixel and the labels of ELLIPSES: x, y, the two radii, an angle in degrees and a height."""
    heights, labels = np.zeros(shape, np.float32), np.zeros(shape, np.int32)
    for number, (x, y, major, minor, angle, height) in enumerate(ellipses, 1):
        top, left = max(int(y - major - 1), 0), max(int(x - major - 1), 0)
        place = np.s_[top : int(y + major + 3), left : int(x + major + 3)]
        rows, columns = heights[place].shape
        down, across = (np.ogrid[: rows * FINE, : columns * FINE][axis] / FINE - 0.5 + 0.5 / FINE for axis in (0, 1))
        turned = (across + left - x - 1j * (down + top - y)) * np.exp(-1j * np.radians(angle))
        inside = np.hypot(turned.real / major, turned.imag / minor) < 1
        cover = inside.reshape(rows, FINE, columns, FINE).mean(axis=(1, 3))
        heights[place] += cover * (height - heights[place])
        labels[place][cover >= 0.5] = number
    return heights, labels


def scattered(random, shape, radii, *, spacing=0.95, oblong=1.0, heights=(1, 1)):
    """Ellipses of these RADII, as far as they find room, no closer than SPACING times what would make them touch."""
    placed, count = np.zeros((len(radii), 3)), 0
    for radius in sorted(radii, reverse=True):
        for x, y in random.random((60, 2)) * shape[::-1]:
            others = placed[:count]
            if (np.hypot(others[:, 0] - x, others[:, 1] - y) > spacing * (others[:, 2] + radius)).all():
                placed[count], count = (x, y, radius), count + 1
                break
    stretches = random.uniform(1, oblong, count) ** 0.5
    return [
        (x, y, radius * stretch, radius / stretch, random.uniform(0, 180), random.uniform(*heights))
        for (x, y, radius), stretch in zip(placed[:count], stretches, strict=True)
    ]


def photographed(random, light, blur=1.0, noise=3.0):
    blurred = ndimage.gaussian_filter(light, blur, mode="nearest")
    return (blurred + random.normal(0, noise, light.shape)).round().clip(0, 255).astype(np.uint8)


def lighting(shape, fall=0.4):
    y, x = np.ogrid[: shape[0], : shape[1]]
    return np.exp(-2 * fall * ((x / shape[1] - 0.4) ** 2 + (y / shape[0] - 0.55) ** 2) / 0.6)


def powder(seed, count=150, radius=8, spread=0.3, shape=(320, 400), noise=4):
    """Bright grains of many sizes and shades that often touch, unevenly lit."""
    random = np.random.default_rng(seed)
    radii = radius * random.lognormal(0, spread, count)
    heights, labels = drawn(shape, scattered(random, shape, radii, oblong=1.3, heights=(0.6, 1)))
    return photographed(random, (40 + 170 * heights) * lighting(shape), noise=noise), labels


def packed(seed):
    """A powder that covers over half the picture."""
    return powder(seed, count=420, spread=0.15)


def pores(seed, shape=(300, 400)):
    """Dark pores, the larger the deeper, in a rippled bead that is brighter than they are deep."""
    random = np.random.default_rng(seed)
    band = (shape[0] // 2, shape[1])
    found = scattered(random, band, 2.5 + random.exponential(2.5, 30), spacing=1.1, oblong=1.5)
    heights, labels = drawn(shape, [(x, y + shape[0] / 4, a, b, angle, 18 + 2.5 * b) for x, y, a, b, angle, _ in found])
    y, x = np.ogrid[: shape[0], : shape[1]]
    bead = 110 * np.exp(-(((y / shape[0] - 0.5) / 0.35) ** 4)) * (1 + 0.015 * np.sin(x / 9 + y / 30))
    return photographed(random, 70 + 0.05 * x + bead - heights), labels


def dust(seed, shape=(320, 400)):
    """Small dark specks of many depths on a vignetted flat field."""
    random = np.random.default_rng(seed)
    specks = scattered(random, shape, 1.8 + random.exponential(1.2, 50), spacing=1.6, oblong=2, heights=(0.15, 0.7))
    heights, labels = drawn(shape, specks)
    return photographed(random, 220 * lighting(shape, 0.6) * (1 - heights), blur=0.8), labels


def coins(seed, shape=(360, 480)):
    """A few large, embossed discs on a mottled cloth."""
    random = np.random.default_rng(seed)
    heights, labels = drawn(shape, scattered(random, shape, random.uniform(25, 60, 10), spacing=1, heights=(0.7, 1)))
    relief, cloth = (ndimage.gaussian_filter(random.normal(size=shape), grain) * grain * 3.5 for grain in (2.5, 1.5))
    return photographed(random, (50 + 5 * cloth + 140 * heights * (1 + 0.15 * relief)) * lighting(shape)), labels


def faint(seed):
    """Large grains only about twice as high as the noise."""
    random = np.random.default_rng(seed)
    heights, labels = drawn((320, 400), scattered(random, (320, 400), random.uniform(12, 22, 20), spacing=1.2))
    return photographed(random, 100 * lighting((320, 400)) + 18 * heights, noise=10), labels


def discs(seed, diameter=10, blur=1.0, noise=5, side=8):
    """SIDE by SIDE like discs 100 counts high, and their centres."""
    random, pitch = np.random.default_rng(seed), int(2 * diameter + 10)
    centres = (np.indices((side, side)).reshape(2, -1).T + 0.5) * pitch + random.uniform(-2, 2, (side**2, 2))
    heights, _ = drawn((side * pitch,) * 2, [(x, y, diameter / 2, diameter / 2, 0, 100) for x, y in centres])
    return photographed(random, 60 + heights, blur, noise), centres


def graded(seed):
    """A powder whose largest grains are ten times as wide as its smallest."""
    random, shape = np.random.default_rng(seed), (360, 440)
    radii = (9 * random.lognormal(0, 0.65, 110)).clip(3, 40)
    heights, labels = drawn(shape, scattered(random, shape, radii, spacing=1, oblong=1.4, heights=(0.7, 1)))
    return photographed(random, 40 + 170 * heights), labels


def agglomerate(seed, shape=(380, 480)):
    """Heaps of spheres that hide one another, lit from one side and with bright rims, as in an electron microscope."""
    random, (y, x) = np.random.default_rng(seed), np.indices(shape)
    light, labels = np.full(shape, 45.0), np.zeros(shape, np.int32)
    spheres = scattered(random, shape, 17 * random.lognormal(0, 0.35, 130), spacing=0.8)
    for number, (across, down, radius, *_) in enumerate(random.permutation(spheres), 1):
        out = np.hypot(x - across, y - down) / radius
        light *= 1 - 0.4 * np.exp(-(out - 1).clip(0) * radius / 3)  # its shadow
        shade = random.uniform(115, 160) + 45 * out**4 + 20 * (across - x) / radius
        light[out < 1], labels[out < 1] = shade[out < 1], number
    return photographed(random, light, noise=7), labels


def foam(seed, shape=(360, 440)):
    """Bright cells of many sizes with thin, dark walls, unevenly lit."""
    random, (y, x) = np.random.default_rng(seed), np.indices(shape)
    cells = scattered(random, shape, 17 * random.lognormal(0, 0.4, 120), spacing=0.85)
    distances = np.array([np.hypot(x - across, y - down) - radius for across, down, radius, *_ in cells])
    nearest, second = np.partition(distances, 1, axis=0)[:2]
    labels = (distances.argmin(axis=0) + 1) * (second - nearest > 3)
    shades = np.append(70, random.uniform(150, 220, len(cells)))
    return photographed(random, shades[labels] * lighting(shape, 0.6), noise=5), labels


def plate(seed, count=60, shape=(520, 600)):
    """Colonies in a dish whose double rim glints, on a bench with a label."""
    random, (y, x) = np.random.default_rng(seed), np.indices(shape)
    out, turn = np.hypot(x - 290, y - 262), np.arctan2(y - 262, x - 290)
    rim = sum(np.exp(-(((out - radius) / 2.5) ** 2)) for radius in (232, 246)) * (70 + 50 * np.sin(3 * turn + seed))
    spread = scattered(random, (440, 440), 5 * random.lognormal(0, 0.3, count), spacing=1, heights=(0.6, 1))
    colonies = [(a + 70, b + 42, *rest) for a, b, *rest in spread if np.hypot(a - 220, b - 220) < 210]
    heights, labels = drawn(shape, colonies)
    light = 25 + (out < 246) * (60 + x / 20) + rim + 80 * heights
    light[20:60, 530:590] = 200
    return photographed(random, light), labels


def strokes(seed, length, width, bend, shape=(330, 440)):
    """The labels of curved lines with round ends, one to each square of a grid."""
    random, labels, side = np.random.default_rng(seed), np.zeros(shape, np.int32), int(length + width + 4)
    for number, (row, column) in enumerate(np.ndindex(shape[0] // side, shape[1] // side), 1):
        along = np.linspace(-0.5, 0.5, 4 * length)
        path = np.exp(1j * (random.uniform(0, 7) + bend * np.sin(5 * along + random.uniform(0, 7)))).cumsum() / 4
        path += side * (column + 0.5 + 1j * (row + 0.5)) - path.mean()
        labels[path.imag.round().astype(int), path.real.round().astype(int)] = number
    distance, nearest = ndimage.distance_transform_edt(labels == 0, return_indices=True)
    return labels[tuple(nearest)] * (distance <= width / 2)


def mottled(random, shape, grain):
    return ndimage.gaussian_filter(random.normal(size=shape), grain) * grain * 3.5


def rods(seed):
    """Slightly bent rods with bright rims and uneven insides."""
    random, labels = np.random.default_rng(seed), strokes(seed, 56, 13, 0.35)
    rims = (labels > 0) & ~ndimage.binary_erosion(labels > 0, iterations=2)
    return photographed(random, 40 + (labels > 0) * (120 + 12 * mottled(random, labels.shape, 4)) + 40 * rims), labels


def fibres(seed):
    random, labels = np.random.default_rng(seed), strokes(seed, 98, 6, 1.2)
    return photographed(random, (60 + 110 * (labels > 0)) * lighting(labels.shape)), labels


def cracks(seed):
    """Thin, winding cracks whose depth comes and goes, beside a row of pores."""
    random, labels = np.random.default_rng(seed), np.pad(strokes(seed, 190, 3, 0.8, (200, 400)), ((0, 50), (0, 0)))
    depths = (labels > 0) * (1 + 0.2 * mottled(random, labels.shape, 8))
    heights, pores = drawn(labels.shape, [(x, 225, r, r, 0, 1) for x, r in ((60, 5), (190, 7), (330, 4))])
    light = 200 * lighting(labels.shape) - 55 * (depths + heights)
    return photographed(random, light), np.where(pores > 0, pores + labels.max(), labels)


def rings(seed, shape=(300, 380)):
    """Bubbles that show only as dark rings."""
    random = np.random.default_rng(seed)
    outer = scattered(random, shape, random.uniform(10, 24, 35), spacing=1)
    outer = [(x, y, r, *rest) for x, y, r, *rest in outer if r < x < shape[1] - r and r < y < shape[0] - r]
    heights, labels = drawn(shape, outer)
    hollows = drawn(shape, [(x, y, 0.75 * r, 0.75 * r, 0, 1) for x, y, r, *_ in outer])[0]
    return photographed(random, 190 * lighting(shape) * (1 - 0.6 * (heights - hollows))), labels


def captioned(pixels, bar):
    """PIXELS with a microscope's data BAR below them, or else with a scale bar and its words upon them."""
    image = Image.fromarray(np.pad(pixels, ((0, 44 * bar), (0, 0))))
    pen, (width, height) = ImageDraw.Draw(image), image.size
    pen.text((12, height - 36), "HV 5.00 kV  WD 9.8 mm" if bar else "200 nm", 255, ImageFont.load_default(20))
    pen.rectangle((width - 110, height - 24, width - 20, height - 19), 255)
    return np.array(image)


SCENES = (powder, packed, graded, pores, coins, faint, plate, rods, fibres, rings)
HARD_SCENES = (dust, agglomerate, foam, cracks)


def score(labels, truth):
    """F1, where a match overlaps by more than half the union, and the count's error as a share of the true count."""
    labels, truth = labels.astype(np.int64).ravel(), truth.astype(np.int64).ravel()
    areas, true_areas = np.bincount(labels), np.bincount(truth)
    pairs, shared = np.unique((labels * true_areas.size + truth)[(labels > 0) & (truth > 0)], return_counts=True)
    matches = np.count_nonzero(3 * shared > areas[pairs // true_areas.size] + true_areas[pairs % true_areas.size])
    found, true = np.count_nonzero(areas[1:]), np.count_nonzero(true_areas[1:])
    return 2 * matches / (found + true), abs(found - true) / true


def labelled(picture, folder, **options):
    """The result of `objects`, and the labels that it writes in FOLDER."""
    result = improc.objects(picture, labels=folder / "labels.npy", **options)
    return result, np.load(folder / "labels.npy")


def outlined(data, name):
    """Each picture of the set NAME and its truth. The even ones were tuned on. docs/objects.md has the credits."""
    folder = data / "real" / name
    for path in sorted(path for path in folder.iterdir() if "-truth" not in path.name):
        yield improc.read(path), improc.read(folder / f"{path.stem}-truth.png").pixels


def jpeg(values, quality):
    Image.fromarray(_bytes(values)).save(stream := io.BytesIO(), "JPEG", quality=quality)
    return np.array(Image.open(stream))


def _bytes(values):
    return values.round().clip(0, 255).astype(np.uint8)


# Pictures of nothing, each from Gaussian noise N.
NOISES = {
    "white": lambda n: 100 + 5 * n,
    "under a count": lambda n: _bytes(100 + 0.3 * n),
    "smoothed by 1.5": lambda n: _bytes(100 + 20 * ndimage.gaussian_filter(n, 1.5)),
    "smoothed by 4": lambda n: 100 + 60 * ndimage.gaussian_filter(n, 4),
    "smoothed by 10": lambda n: 100 + 200 * ndimage.gaussian_filter(n, 10),
    "median": lambda n: ndimage.median_filter(_bytes(100 + 3 * n), 5),
    "vignetted": lambda n: _bytes(200 * lighting(n.shape, 1) + 2 * n),
    "shot noise": lambda n: (light := 2000 * lighting(n.shape, 2)) + np.sqrt(light) * n,
    "ramp": lambda n: _bytes(np.linspace(20, 220, n.shape[1]) + n),
    "banded": lambda n: _bytes(100 + 2 * n + 3 * n[:, :1]),
    "clipped at 0": lambda n: _bytes(5 * n - 2),
    "mostly clipped": lambda n: _bytes(12 * n - np.linspace(40, 8, n.shape[1])),
    "hot pixels": lambda n: _bytes(20 + 2 * n + 200 * (n[::-1] > 3)),
    "JPEG 90": lambda n: jpeg(100 + 2 * n, 90),
    "JPEG 75": lambda n: jpeg(100 + 3 * n, 75),
    "JPEG 30": lambda n: jpeg(100 + 4 * n, 30),
    "JPEG 50, vignetted": lambda n: jpeg(200 * lighting(n.shape) + 2 * n, 50),
}


def disc_errors(seed, diameter, blur, noise, side=8):
    """The rows of `objects` on `discs` as arrays, each less its true value."""
    pixels, centres = discs(seed, diameter, blur, noise, side)
    rows = {name: np.array(column, float) for name, column in improc.objects(pixels).main_table.fields.items()}
    nearest = np.hypot(rows["x"][:, None] - centres[:, 0], rows["y"][:, None] - centres[:, 1]).argmin(axis=1)
    truth = dict.fromkeys(("diameter", "feret_max", "feret_min"), diameter) | {"circularity": 1}
    truth |= {"x": centres[nearest, 0], "y": centres[nearest, 1]}
    truth |= {"area": np.pi * diameter**2 / 4, "perimeter": np.pi * diameter}
    return {name: column - truth.get(name, 0) for name, column in rows.items()}
