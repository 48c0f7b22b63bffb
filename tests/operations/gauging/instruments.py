"""A camera and a duplex-wire gauge whose true values are known."""

import numpy as np
from scipy import ndimage, optimize, special

import improc
from improc import Picture

WIRES = np.array([800, 630, 500, 400, 320, 250, 200, 160, 130, 100, 80, 63, 50.0])


class Camera:
    """Linear until its converter is full. CHANGE(electrons, random) may spoil the light of each frame."""

    def __init__(self, seed=0, shape=(48, 64), gain=0.25, noise=8.0, dsnu=4.0, prnu=0.01, black=60, bits=12):
        self.random, self.gain, self.noise, self.white = np.random.default_rng(seed), gain, noise, 2**bits - 1
        self.efficiency, self.full = 0.6, (self.white - black) / gain
        self.offsets = black + gain * self.random.normal(0, dsnu, shape)
        self.response = self.random.normal(1, prnu, shape)
        self.change = lambda electrons, random: electrons
        self.develop = lambda counts: counts

    def frame(self, electrons, seconds):
        caught = self.random.poisson(self.change(electrons * self.response, self.random) + 200 * seconds)
        counts = self.develop(self.offsets + self.gain * self.random.normal(caught, self.noise))
        picture = Picture(counts.round().clip(0, self.white).astype(np.uint16), self.white)
        return picture.with_facts(details={"exposure": seconds})

    def record(self, folder, steps=12, top=1.15, stack=6, suffix="pgm"):
        """Writes lit/, dark/ and the descriptor, which it returns. The lamp would fill the converter in 0.1 s."""
        lines = ["# simulated", "v 3.0", f"n 12 {self.response.shape[1]} {self.response.shape[0]}"]
        points = [(share, 2) for share in np.linspace(0, top, steps + 1)[1:]] + [(0.5, stack)] * bool(stack)
        for name in "lit", "dark":
            (folder / name).mkdir(parents=True)
            for number, (share, count) in enumerate(points):
                electrons, seconds = share * self.full * (name == "lit"), round(share / 10, 6)
                lines.append(f"b {seconds * 1e9} {electrons / self.efficiency}" if electrons else f"d {seconds * 1e9}")
                for each in range(count):
                    improc.write(self.frame(electrons, seconds), folder / name / f"{number}-{each}.{suffix}")
                    lines.append(f"i {name}\\{number}-{each}.{suffix}")
        (folder / "series.txt").write_text("\n".join(lines))
        return folder / "series.txt"

    def saturation(self):
        """The electrons at which the temporal variance peaks, from the moments of a normal curve that is cut off."""
        electrons = np.linspace(0.85, 1, 76)[:, None] * self.full
        means = electrons * self.response.ravel()[::8]
        variances = means + self.noise**2
        z = (self.full - means) / np.sqrt(variances)
        below, density = special.ndtr(z), np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        first, second = z * (1 - below) - density, below - z * density + z**2 * (1 - below)
        return electrons[(variances * (second - first**2)).mean(axis=1).argmax(), 0]

    def truth(self):
        faintest = np.hypot(self.noise, 1 / self.gain / 12**0.5) + 0.5
        return {
            "gain": self.gain,
            "quantum_efficiency": 100 * self.efficiency,
            "dark_noise_e": self.noise,
            "saturation_e": (saturation := self.saturation()),
            "dynamic_range_db": 20 * np.log10(saturation / faintest),
            "dsnu_e": self.offsets.std() / self.gain,
            "prnu": 100 * self.response.std(),
        }


def gauge(blur=80, pitch=50, tilt=3, noise=0.004, shading=0.0, height=60, gap=2500, seed=0):
    """The radiograph, and the diameter at which a pair's dip is truly 20 %. Lengths are in micrometres."""

    def shadow(x, wires, centres):
        metal = 2 * np.sqrt((wires**2 / 4 - (abs(x[:, None] - centres) - wires) ** 2).clip(0)).sum(axis=1)
        return ndimage.uniform_filter1d(ndimage.gaussian_filter1d(1 - np.exp(-metal / 250), blur / 2), pitch // 2 | 1)

    def dip(wire):
        depths = shadow(np.arange(-3000, 3001, 2.0), np.array([wire]), 0)
        return 1 - depths[1500] / depths.max()

    centres = np.cumsum(3 * WIRES + gap) - 1.5 * WIRES
    fine = np.arange(0, centres[-1] + gap, 2.0)
    y, x = np.mgrid[:height, : int(fine[-1] / pitch)]
    along = pitch * (x * np.cos(np.radians(tilt)) - (y - height / 2) * np.sin(np.radians(tilt)))
    light = (1 - np.interp(along, fine, shadow(fine, WIRES, centres))) * (1 - shading * (x / x.max() - 0.3) ** 2)
    counts = 20000 * np.random.default_rng(seed).normal(light + 0.1, noise)
    truth = optimize.brentq(lambda wire: dip(wire) - 0.2, 20, 800, xtol=0.1)
    return Picture(counts.round().clip(0).astype(np.uint16), pitch=(pitch, pitch)), truth
