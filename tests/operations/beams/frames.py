"""Camera frames of beams and fibres whose true sizes are known, made without the code under test."""

import numpy as np
from scipy import integrate, interpolate, ndimage, optimize, special

from improc import Picture


def _hermite(m, n):
    def light(u, v):
        field = special.eval_hermite(m, u * np.sqrt(4 * m + 2)) * special.eval_hermite(n, v * np.sqrt(4 * n + 2))
        return field**2 * np.exp(-2 * ((2 * m + 1) * u**2 + (2 * n + 1) * v**2))

    return light


def _laguerre(p, order):
    def light(u, v):
        s = 2 * (2 * p + order + 1) * (u**2 + v**2)
        return s**order * special.eval_genlaguerre(p, order, s) ** 2 * np.exp(-s)

    return light


# Each has a second-moment radius of about 1 along u and along v.
SHAPES = {
    "gaussian": _hermite(0, 0),
    "tem10": _hermite(1, 0),
    "tem11": _hermite(1, 1),
    "tem20": _hermite(2, 0),
    "tem32": _hermite(3, 2),
    "doughnut": _laguerre(0, 1),
    "bullseye": _laguerre(1, 0),
    "top-hat": lambda u, v: 1.0 * (u**2 + v**2 < 1),
    "square": lambda u, v: 1.0 * (np.maximum(abs(u), abs(v)) < 0.866),
    "flat-top": lambda u, v: np.exp(-2 * ((u**2 + v**2) / 1.2) ** 3),
    "ring": lambda u, v: np.exp(-(((np.hypot(u, v) - 0.7) / 0.12) ** 2)),
    "exponential": lambda u, v: 1 / np.cosh(3.7 * np.hypot(u, v)),
    "halo": lambda u, v: np.exp(-2.3 * (u**2 + v**2)) + 0.015 * np.exp(-0.57 * (u**2 + v**2)),
}
MODES = ["gaussian"] * 6 + ["tem10", "tem11", "tem20", "tem32", "doughnut", "bullseye"]

QUIET = {"noises": (0.001, 0.01)}  # so that noise hides no fault, and earns no warning of its own
# The warnings that name each fault.
FAULTS = {
    "smear": {"smear"},
    "edge-lines": set(),
    "blotchy": {"baseline"},
    "ghosts": {"multiple-spots"},
    "fringes": set(),
    "speckle": {"speckle"},
}

# Arguments of `random_beam`. Each kind after the first departs from it in one way.
KINDS = {
    "standard": {},
    "flat-and-ring": {"shapes": ["top-hat", "square", "flat-top", "ring"]},
    "long-wings": {"shapes": ["exponential", "halo"]},
    "tiny": {"diameters": (4, 15)},
    "faint": {"noises": (0.03, 0.3)},
    "near-edge": {"margins": (0.2, 1.2)},
    "sloping": {"slope": 0.1},
    "vignetted": {"dome": 0.03},
    "banded": {"bands": 0.3},
    "clipped": {"offsets": (-2, 1)},
    "coarse": {"bits": [8], "noises": (0.0002, 0.002), "electrons": 1e7},
    "high-bits": {"bits": [12], "scale": 16},
    "mosaic": {"mosaic": True},
    "impulses": {"hot": 0.005},
    "overexposed": {"peaks": (1.1, 3)},
    "smear": {"faults": ["smear"], **QUIET},
    "edge-lines": {"faults": ["edge-lines"], **QUIET},
    "blotchy": {"faults": ["blotchy"], **QUIET},
    "ghosts": {"faults": ["ghosts"], **QUIET},
    "fringes": {"faults": ["fringes"], **QUIET},
    "speckle": {"faults": ["speckle"], **QUIET},
    "mixed": {"faults": "some", **QUIET},
}


def draw(shape, size, centre, diameters, angle=0):
    """SHAPE with a peak of 1. ANGLE is in degrees, counter-clockwise on screen."""
    right, up = np.arange(size[0]) - centre[0], centre[1] - np.arange(size[1])[:, None]
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    light = SHAPES.get(shape, shape)(
        2 * (right * cos + up * sin) / diameters[0], 2 * (up * cos - right * sin) / diameters[1]
    )
    return light / light.max()


def plain_moments(light):
    """The definitions, by plain arithmetic over every pixel."""
    light = light / light.sum()
    x, y = np.arange(light.shape[1]), np.arange(light.shape[0])[:, None]
    x, y = x - (light * x).sum(), y - (light * y).sum()
    xx, yy, xy = (light * x**2).sum(), (light * y**2).sum(), (light * x * y).sum()
    root = np.sqrt((xx - yy) ** 2 + 4 * xy**2)
    return {
        "d_x": 4 * np.sqrt(xx),
        "d_y": 4 * np.sqrt(yy),
        "d_major": np.sqrt(8 * (xx + yy + root)),
        "d_minor": np.sqrt(8 * (xx + yy - root)),
    }


def expose(
    light,
    random,
    bits=(8, 12),
    peaks=(0.4, 0.8),
    noises=(0.001, 0.03),
    offsets=(3.5, 5),
    electrons=1e4,
    hot=2e-5,
    scale=1,
    slope=0,
    dome=0,
    bands=0,
    mosaic=False,
    stray=0,
    edge_lines=False,
):
    """A camera's frame of LIGHT. The peak is a share of white, the read noise of the peak, the offset in noises.

    STRAY is a background, as a share of the peak.
    """
    white = 2 ** int(random.choice(bits)) - 1
    peak = random.uniform(*peaks) * white
    noise = random.uniform(*noises) * peak
    if peak + 9 * noise > white > peak:  # a faint beam's noise must not clip
        peak, noise = np.multiply([peak, noise], white / (peak + 10 * noise))
    if mosaic:
        gains = np.array([[1, 0.3], [0.3, 0.05]])
        light = light * np.tile(gains, np.add(light.shape, 1) // 2)[: light.shape[0], : light.shape[1]]
    offset = random.uniform(*offsets) * noise + (random.uniform(2, 0.04 * white) if offsets[0] > 0 else 0)
    y, x = np.linspace(0, 1, light.shape[0])[:, None], np.linspace(0, 1, light.shape[1])
    offset = offset + peak * slope * (random.random() * x + random.random() * y)
    offset = offset + peak * dome * random.random() * 2 * (x * (1 - x) + y * (1 - y))
    offset = offset + bands * noise * random.standard_normal(y.shape)
    offset = offset + peak * stray
    sigma = np.sqrt(noise**2 + light * peak * white / electrons)
    values = offset + peak * light + sigma * random.standard_normal(light.shape, np.float32)
    count = random.poisson(hot * values.size)
    values.flat[random.integers(values.size, size=count)] += random.uniform(0.2, 1.2, count) * white
    if edge_lines:
        spoil_edges(values, random, white)
    return Picture((values.round().clip(0, white) * scale).astype(np.uint16), white if scale == 1 else 65535)


def spoil_edges(values, random, white):
    """Make up to 12 lines dead, stuck at full scale, darker or brighter, on one to three edges."""
    for lines in random.permutation(4)[: random.integers(1, 4)]:
        edge = (values, values[::-1], values.T, values.T[::-1])[lines][: random.integers(1, 13)]
        fading = np.linspace(1, 0, len(edge), endpoint=False)[:, None]
        edge[:] = [0, white, edge * (1 - fading), edge + random.uniform(0.02, 0.3) * white * fading][random.integers(4)]


def smeared(light, share, axis=0):
    """Each pixel gains SHARE of the light in its column, or for AXIS 1 its row."""
    return light + share * light.sum(axis=axis, keepdims=True)


def blotches(random, shape, length):
    """A field of unit deviation, from noise smoothed over a sigma of LENGTH pixels."""
    step = max(int(length / 4), 1)
    coarse = ndimage.gaussian_filter(random.standard_normal(np.floor_divide(shape, step) + 3), length / step)
    for size in shape:
        coarse = interpolate.make_interp_spline(np.arange(len(coarse)), coarse, 2)(np.arange(size) / step).T
    return (coarse - coarse.mean()) / coarse.std()


def speckled(light, random, grain, contrast=1):
    pattern = (blotches(random, light.shape, grain) ** 2 + blotches(random, light.shape, grain) ** 2) / 2
    light = light * (1 - contrast + contrast * pattern)
    return light / light.max()


def fringed(light, period, angle, visibility):
    y, x = np.ogrid[: light.shape[0], : light.shape[1]]
    light = light * (1 + visibility * np.cos(2 * np.pi * (x * np.cos(angle) + y * np.sin(angle)) / period))
    return light / light.max()


def frame(light, peak=180, offset=20, noise=2, white=255, seed=0):
    """A frame of LIGHT with the levels given outright."""
    values = offset + peak * light + np.random.default_rng(seed).normal(0, noise, light.shape)
    return Picture(values.round().clip(0, white).astype(np.uint16), white)


def spot(diameter=60, centre=(160.3, 119.6), shape="gaussian", angle=0, size=(320, 240)):
    return draw(shape, size, centre, np.broadcast_to(diameter, 2), angle)


def _log_uniform(random, low, high):
    return low * (high / low) ** random.random()


def random_beam(random, shapes=MODES, diameters=(15, 300), margins=None, faults=(), **camera):
    """A frame and its true diameters. MARGINS bound the centre's distance from the left edge, in diameters."""
    major = _log_uniform(random, *diameters)
    minor = major if random.random() < 0.4 else max(major * random.uniform(0.4, 1), diameters[0])
    size = (320, 240) if major < 60 else (640, 480) if major < 150 else (1280, 960)
    centre = np.multiply(size, random.uniform(0.42, 0.58, 2))
    shape, angle = random.choice(shapes), random.uniform(-90, 90)
    light = draw(shape, size, centre, (major, minor), angle)
    smooth = light.sum()
    faults = random.choice(list(FAULTS), 3, replace=False).tolist() if faults == "some" else faults
    if "fringes" in faults:
        light = fringed(light, max(minor * random.uniform(0.03, 0.4), 3), random.uniform(0, 7), random.uniform(0, 0.5))
    if "speckle" in faults:
        light = speckled(light, random, max(minor * _log_uniform(random, 0.005, 0.04), 0.7), random.uniform(0.2, 1))
    truth = plain_moments(light)
    if "ghosts" in faults:
        level = light.sum() / smooth
        for turn in random.uniform(0, 7, random.integers(1, 3)):
            place = centre + major * random.uniform(0.8, 2.5) * np.array([np.cos(turn), np.sin(turn)])
            sizes = np.multiply((major, minor), random.uniform(0.6, 1.3))
            light = light + level * _log_uniform(random, 0.003, 0.3) * draw(
                shape, size, place.clip(0, size), sizes, angle
            )
    if "smear" in faults:
        light = smeared(light, _log_uniform(random, 1e-5, 3e-4), random.integers(2))
    if "blotchy" in faults:
        height, (y, x) = _log_uniform(random, 0.001, 0.02), np.ogrid[: size[1], : size[0]]
        field = blotches(random, light.shape, size[0] * _log_uniform(random, 0.02, 0.15))
        shading = random.uniform(0, 0.1) * (x / size[0]) ** 2 + random.uniform(0, 0.1) * (y / size[1]) ** 3
        camera |= {"stray": height * (field + 4) + shading + random.uniform(0, 0.5), "peaks": (0.25, 0.45)}
    camera |= {"edge_lines": "edge-lines" in faults}
    if margins:
        light = light[:, max(int(centre[0] - random.uniform(*margins) * truth["d_x"]), 0) :]
    return expose(light, random, **camera), truth, faults


def random_core(random):
    radius, g, oval = random.uniform(20, 110), random.uniform(1.5, 3), random.uniform(0, 0.03)
    diameters = 2 * radius * (1 + oval), 2 * radius * (1 - oval)
    centre = random.uniform(-5, 5, 2) + np.array([160, 130])
    light = draw(lambda u, v: (1 - np.hypot(u, v) ** g).clip(0), (320, 260), centre, diameters, random.uniform(-90, 90))
    return expose(light, random), {"radius": radius, "g": g}


def step_index_mode(v):
    """The fundamental mode's field against radius in core radii, and its Petermann II diameter in core radii."""

    def mismatch(u):
        w = np.sqrt(v**2 - u**2)
        return u * special.j1(u) / special.j0(u) - w * special.k1(w) / special.k0(w)

    u = optimize.brentq(mismatch, 0.1, min(v, 2.404) - 1e-6)
    w = np.sqrt(v**2 - u**2)

    def field(r):
        return np.where(r < 1, special.j0(u * r) / special.j0(u), special.k0(w * np.maximum(r, 1)) / special.k0(w))

    r = np.linspace(0, 30, 60001)
    power, slope = (integrate.trapezoid(each**2 * r, r) for each in (field(r), np.gradient(field(r), r)))
    return field, 2 * np.sqrt(2 * power / slope)


def random_mode(random):
    field, diameter = step_index_mode(random.uniform(1.6, 2.4))
    if random.random() < 0.3:
        field, diameter = (lambda r: np.exp(-(r**2))), 2
    core = random.uniform(10, 35)
    light = draw(lambda u, v: field(np.hypot(u, v)) ** 2, (400, 360), random.uniform(175, 195, 2), (2 * core,) * 2)
    return expose(light, random), {"diameter": diameter * core}


FAR_FIELD_DISTANCE = 5000  # um


def far_field(na, shape, size, centre, pitch):
    """What a flat sensor sees of a cone of light whose intensity falls to 5 % at NA."""
    y, x = np.indices(size[::-1])
    angle = np.arctan(np.hypot(x - centre[0], y - centre[1]) * pitch / FAR_FIELD_DISTANCE)
    squared = (np.sin(angle) / na) ** 2
    intensity = {"gaussian": 0.05**squared, "graded": (1 - 0.95 * squared).clip(0), "step": 0.05 ** (squared**8)}
    return intensity[shape] * np.cos(angle) ** 3


def random_far_field(random):
    na, radius = random.uniform(0.08, 0.5), random.uniform(25, 100)
    pitch = FAR_FIELD_DISTANCE * np.tan(np.arcsin(na)) / radius
    light = far_field(na, random.choice(["gaussian", "graded", "step"]), (400, 360), random.uniform(175, 195, 2), pitch)
    return expose(light, random).with_pitch((pitch, pitch)), {"na": na}


def micrometer(period, tilt=0, duty=0.15, size=(320, 240), length=1e9, count=1e9, unevenness=1, noise=3):
    """COUNT dark lines, DUTY of a period wide, of which every fifth and tenth is longer than LENGTH."""
    y, x = (np.indices((3 * size[1], 3 * size[0])) + 0.5) / 3 - np.reshape(size[::-1], (2, 1, 1)) / 2
    cos, sin = np.cos(np.radians(tilt)), np.sin(np.radians(tilt))
    across, along = (x * cos - y * sin) / period, x * sin + y * cos + length / 2
    line = np.round(across)
    ruled = (abs(across - line) < duty / 2) & (abs(line) < count / 2) & (along > 0)
    ruled &= along < length * (1 + 0.4 * (line % 5 == 0) + 0.4 * (line % 10 == 0))
    lighting = np.exp(-2 * unevenness * ((x / size[0] + 0.2) ** 2 + (y / size[1] - 0.1) ** 2))
    light = ndimage.gaussian_filter((1 - 0.8 * ruled) * lighting, 2)
    return frame(light.reshape(size[1], 3, size[0], 3).mean(axis=(1, 3)), 210, 10, noise)


def random_micrometer(random):
    period = _log_uniform(random, 4, 60)
    duty = max(_log_uniform(random, 0.03, 0.5), 1 / period)
    length, count = random.choice([40, 100, 1e9]), random.choice([11, 21, 1e9])
    tilt = random.uniform(-90, 90) if random.random() < 0.5 else random.uniform(-5, 5)
    picture = micrometer(period, tilt, duty, (320, 240), length, count, random.uniform(0, 2), random.uniform(1, 8))
    return picture, {"period": period}
