"""The types of the Python API. Written by docs/generate.py from the declarations."""

from collections.abc import Sequence
from os import PathLike
from typing import Any, Literal

from numpy.typing import ArrayLike

from improc.drawing.export import save_figure as save_figure
from improc.notices import ImprocError as ImprocError
from improc.notices import ImprocWarning as ImprocWarning
from improc.runs.pointing.python import stability as stability
from improc.runs.series.python import SeriesFrames
from improc.values.picture import Picture as Picture
from improc.values.result import Result as Result

__version__: str

def add(
    picture: Picture | ArrayLike,
    file: Picture | ArrayLike,
    *,
    weight: float = ...,
    output: Literal["stretch", "offset", "clip", "float"] = ...,
) -> Picture:
    """Add FILE, times WEIGHT, to the picture.

    file: picture to add
    weight: what FILE is multiplied by first; it may be negative
    output: how a whole-number picture takes the result
    """

def annotate(
    picture: Picture | ArrayLike,
    clear: Literal["none"] | None = None,
    *,
    text: str | None = None,
    at: ArrayLike | None = None,
    arrow: ArrayLike | None = None,
    box: Sequence[int] | str | None = None,
) -> Picture:
    """Mark the picture with words, an arrow or a box.

    clear: none, to take all the marks off
    text: words to write at the place, or else at the arrow's tail or over the box
    at: where the words start
    arrow: the arrow's tail, then its tip
    box: X,Y,W,H to draw a box round
    """

def autocrop(picture: Picture | ArrayLike, margin: int = ..., *, mask: float | None = None) -> Picture:
    """Crop a masked scan to its window.

    margin: further pixels to take off each side
    mask: level of the mask; found from the border if left out
    """

def average(picture: Picture | ArrayLike, *files: Picture | ArrayLike, align: bool = ...) -> Picture:
    """Take the mean of the picture and each FILE, rounded once.

    files: picture to average with
    align: move each FILE onto the picture first
    """

def background(
    picture: Picture | ArrayLike,
    size: int,
    *,
    polarity: Literal["auto", "bright", "dark"] = ...,
    output: Literal["stretch", "offset", "clip", "float"] = ...,
) -> Picture:
    """Take off shading broader than SIZE, as a rolling ball does.

    size: width in pixels, more than that of the largest object or clump
    polarity: whether the objects are brighter or darker than their background
    output: how a whole-number picture takes the result; float keeps the noise below 0
    """

def beam(
    picture: Picture | ArrayLike,
    *,
    dark: Picture | ArrayLike | None = None,
    area: float | Literal["auto"] = ...,
    mend: bool = ...,
    region: Sequence[int] | str | None = None,
    focal: float | str | None = None,
    power: ArrayLike | None = None,
    energy: ArrayLike | None = None,
    aperture: float | str | None = None,
) -> Result:
    """Measure a beam's centre and second-moment diameters.

    dark: frame taken with the beam blocked, to subtract first
    area: side of the integration rectangle in diameters, 3 in the standard; auto trims the empty rim
    mend: take out hot and dead pixels, faulty lines, smear and ghosts
    region: X,Y,W,H of the part to measure; the whole picture if left out
    focal: focal length of the lens in whose focal plane the camera is; it adds the full divergences
    power: the beam's power, from a meter; it adds the peak irradiance
    energy: the pulse's energy; it adds the peak fluence
    aperture: diameter of a circle on the centre; it adds the share of the power that passes
    """

def bias(picture: Picture | ArrayLike, value: float | Literal["auto"]) -> Picture:
    """Add VALUE to every pixel, or take off the dark level.

    value: counts to add; auto subtracts the commonest level, the lowest if tied
    """

def binarize(picture: Picture | ArrayLike, level: float | Literal["otsu", "auto"] = ...) -> Picture:
    """Make the pixels above LEVEL white, and the rest 0.

    level: highest level that becomes 0; otsu finds the one that best parts the histogram in two
    """

def blur(
    picture: Picture | ArrayLike,
    kind: Literal["motion", "defocus", "both", "gaussian", "shake"],
    *,
    length: float | None = None,
    angle: float | None = None,
    radius: float | None = None,
    sigma: float | None = None,
    exact: bool = ...,
    cutoff: float | None = None,
    edge: Literal["mirror", "zero", "wrap", "nearest"] = ...,
    size: int | None = None,
    seed: int | None = None,
) -> Picture:
    """Apply a blur: motion, defocus, both, Gaussian or shake.

    kind: kind of blur
    length: length of the motion in pixels
    angle: direction of the motion in degrees; 0 if left out
    radius: radius of the defocus disc in pixels
    sigma: standard deviation of the Gaussian in pixels
    exact: use the diffraction pattern of a defocused round lens in place of the disc
    cutoff: for the exact form, the highest frequency that the lens passes, in cycles per pixel: the pixel pitch over
        wavelength times f-number; 0.5 if left out
    edge: what lies beyond the borders
    size: how many pixels across the shake is
    seed: which random shake; 0 if left out
    """

def box(
    picture: Picture | ArrayLike,
    kind: ArrayLike,
    size: ArrayLike,
    inner: ArrayLike | None = None,
    *,
    axis: Literal["area", "h", "v", "product", "sum"] | None = None,
    form: Literal["difference", "tandem"] = ...,
    edge: Literal["mirror", "zero", "wrap", "nearest"] = ...,
    output: Literal["stretch", "offset", "clip", "float"] | None = None,
) -> Picture:
    """Filter by moving averages of any size.

    kind: lowpass, highpass or bandpass; or two, for across and for down
    size: width and height of the average
    inner: width and height of a band-pass filter's smaller average
    axis: how the directions combine; area if left out, or product for two kinds
    form: how a band-pass filter is made
    edge: what lies beyond the picture
    output: how a whole-number picture takes the result; stretch if left out, or clip if the filter keeps the mean
    """

def calibrate(
    picture: Picture | ArrayLike,
    pitch: ArrayLike | None = None,
    *,
    width: float | str | None = None,
    height: float | str | None = None,
    reticle: Picture | ArrayLike | None = None,
    lines: float | str | None = None,
    region: Sequence[int] | str | None = None,
    uncertainty: float | None = None,
) -> Picture:
    """Set the size of a pixel, for results in micrometres.

    pitch: size of a pixel at the object; two lengths for x and y
    width: width of the whole picture
    height: height of the whole picture; pixels are square unless both are given
    reticle: picture of evenly spaced lines or dots, or of a chessboard, taken through the same optics
    lines: distance from one line, dot or corner of the reticle to the next
    region: X,Y,W,H of the part of the reticle that holds the lines
    uncertainty: standard uncertainty of the pitch or the reticle; by itself, that of the present pitch
    """

def caliper(
    picture: Picture | ArrayLike,
    line: ArrayLike,
    *,
    width: int = ...,
    faintest: float = ...,
    region: Sequence[int] | str | None = None,
) -> Result:
    """Find the edges along a line, and the distance they span.

    line: where the line starts and ends
    width: pixels across the line to use; more give a steadier answer
    faintest: how high an edge must be, as a share of the highest
    region: use only the pixels in this rectangle
    """

def caustic(
    table: str | PathLike[str],
    *,
    wavelength: float | str,
    pitch: ArrayLike | None = None,
    dark: Picture | ArrayLike | None = None,
    index: float = ...,
    region: Sequence[int] | str | None = None,
    start: float | str | None = None,
    step: float | str | None = None,
    drop: ArrayLike | None = None,
    focal: float | str | None = None,
    lens: float | str | None = None,
) -> Result:
    """Find M-squared, waist and divergence from a beam's diameters.

    table: folder or pattern of pictures, or CSV file with a row for each plane
    wavelength: wavelength in vacuum
    pitch: size of a pixel, for pictures that are not calibrated
    dark: frame taken with the beam blocked, to subtract from each picture
    index: refractive index of the medium
    region: X,Y,W,H of the part of each picture to measure
    start: position of a folder's first picture; 0 if left out
    step: distance from each of a folder's pictures to the next, in place of their names
    drop: numbers of the planes to leave out
    focal: focal length of the lens that makes the waist; it adds the laser's own waist
    lens: position of that lens, on the planes' scale
    """

def cepstrum(
    picture: Picture | ArrayLike, *, tile: int | None = None, region: Sequence[int] | str | None = None
) -> Result:
    """Graph the cepstrum, and mark the spikes of any blur found.

    tile: average the spectrum over overlapping tiles of this side; if left out, 128, or more for a long blur
    region: X,Y,W,H of the part to use; the whole picture if left out
    """

def circle(picture: Picture | ArrayLike, *, count: int = ..., region: Sequence[int] | str | None = None) -> Result:
    """Fit the strongest circular edge, despite chips and dirt.

    count: 2 fits one circle inside another, such as a fibre's core and cladding
    region: look only in this rectangle
    """

def clahe(picture: Picture | ArrayLike, *, tiles: ArrayLike = ..., limit: float = ...) -> Picture:
    """Equalize each part of the picture by its own histogram.

    tiles: tiles across and down
    limit: the tallest that a histogram may be, in multiples of its mean height
    """

def convolve(
    picture: Picture | ArrayLike,
    kernel: ArrayLike | PathLike[str],
    *,
    bias: float = ...,
    norm: float = ...,
    edge: Literal["mirror", "zero", "wrap", "nearest"] = ...,
) -> Picture:
    """Replace each pixel by a weighted sum of its neighbours.

    kernel: the weights
    bias: counts added after the division
    norm: divisor; 0 means the weights' sum, or 1 if that is 0
    edge: what lies beyond the picture
    """

def crop(
    picture: Picture | ArrayLike,
    x: int | Sequence[int] | str,
    y: int | None = None,
    w: int | None = None,
    h: int | None = None,
) -> Picture:
    """Keep W by H pixels, from (X, Y) at the top left.

    x: first column to keep; or the whole rectangle, as X,Y,W,H
    y: first row to keep
    w: width to keep
    h: height to keep
    """

def curve(picture: Picture | ArrayLike, points: ArrayLike) -> Picture:
    """Map the levels along straight segments.

    points: corners of the curve
    """

def deinterlace(picture: Picture | ArrayLike, field: Literal["even", "odd"] = ...) -> Picture:
    """Keep one video field, and fill in the other.

    field: rows to keep; the top row is even
    """

def demagnify(picture: Picture | ArrayLike) -> Picture:
    """Shrink the picture to half size, centred on black."""

def density(picture: Picture | ArrayLike, *, clear: float | None = None) -> Picture:
    """Turn transmitted light into optical density.

    clear: level that has density 0, such as that of clear film; white if left out
    """

def depth(picture: Picture | ArrayLike, bits: Literal[4, 8, 16, "float"], *, stretch: bool = ...) -> Picture:
    """Hold the picture in 4, 8 or 16 bits, or as floats.

    bits: the new depth
    stretch: rescale, so that the lowest value becomes 0 and the highest the new full scale
    """

def design(
    kind: Literal["lowpass", "highpass", "bandpass"] | None = None,
    *,
    band: ArrayLike | None = None,
    power: ArrayLike = ...,
    error: float | None = None,
    length: int | None = None,
    floor: float = ...,
    shape: Literal["polynomial", "smooth", "butterworth", "table", "aperture"] = ...,
    table: str | PathLike[str] | None = None,
    aperture: float | None = None,
    method: Literal["helms", "sampling"] = ...,
    samples: int | None = None,
    weights: str | PathLike[str] | None = None,
) -> Result:
    """Design a filter, and graph its gain.

    kind: which frequencies pass
    band: where the gain starts and stops changing, in cycles per pixel; four values for bandpass
    power: power of the curve, or Butterworth order; bandpass may have one for each edge
    error: largest difference in gain to allow; 0.05 if neither it nor length is given
    length: number of weights, instead of the fewest
    floor: gain of the stop band; above 0 it makes an emphasis filter
    shape: form of the wanted response
    table: file of frequencies and gains; with shape=aperture, the measured response to undo
    aperture: width in pixels of the scanning spot to compensate for; 1 if left out
    method: truncate the ideal weights, or optimise the gains between the bands
    samples: frequencies to sample around the circle; 256 or as many as the band and length need, if left out
    weights: file to save the weights in, for `filter weights=`
    """

def destripe(picture: Picture | ArrayLike, axis: Literal["h", "v"] = ..., *, size: int = ...) -> Picture:
    """Remove scan-line noise: an offset in each row or column.

    axis: direction of the stripes; h if they are rows, v if they are columns
    size: the longest period that counts as stripes, in lines
    """

def diffract(
    picture: Picture | ArrayLike,
    *,
    distance: float | str | None = None,
    focal: float | str | None = None,
    wavelength: float | str,
    index: float = ...,
    pitch: ArrayLike | None = None,
    size: ArrayLike | None = None,
    background: float | Literal["auto"] = ...,
    dark: Picture | ArrayLike | None = None,
    region: Sequence[int] | str | None = None,
) -> Picture:
    """Work out the picture that this near field makes further on.

    distance: distance from the near field
    focal: focal length of a lens, for the far field in its focal plane; instead of DISTANCE
    wavelength: wavelength in vacuum
    index: refractive index of the medium
    pitch: size of the result's pixels; chosen to hold the light if left out
    size: width and height of the result
    background: level of no light; auto finds it at the border
    dark: frame taken with the light off, to subtract first
    region: X,Y,W,H of the part whose light to use
    """

def distortion(picture: Picture | ArrayLike, *, region: Sequence[int] | str | None = None) -> Result:
    """Measure a lens's distortion from a picture of a grid.

    region: rectangle that holds the grid
    """

def divide(
    picture: Picture | ArrayLike,
    file: Picture | ArrayLike,
    *,
    scale: float = ...,
    output: Literal["stretch", "offset", "clip", "float"] = ...,
) -> Picture:
    """Divide the picture by FILE.

    file: picture to divide by
    scale: what the quotient is multiplied by
    output: how a whole-number picture takes the result
    """

def duplex(
    picture: Picture | ArrayLike, line: ArrayLike, *, width: int = ..., region: Sequence[int] | str | None = None
) -> Result:
    """Measure a radiograph's resolution on a duplex-wire gauge.

    line: where the line starts and ends
    width: pixels across the line to use; keep within the wires' length
    region: use only the pixels in this rectangle
    """

def edges(
    picture: Picture | ArrayLike,
    threshold: float | None = None,
    mode: Literal["overlay", "gradient", "binary"] = ...,
    *,
    edge_level: float | None = None,
    background: float = ...,
    method: Literal["difference", "sobel"] = ...,
    edge: Literal["mirror", "zero", "wrap", "nearest"] = ...,
) -> Picture:
    """Mark the pixels whose gradient is THRESHOLD or more.

    threshold: least gradient that counts as an edge; 25/255 of white if left out
    mode: what to make; overlay draws edges on the picture, gradient shows their strength on the background, binary only
        their place
    edge_level: level of an edge in overlay and binary; white if left out
    background: level of the rest in gradient and binary
    method: the absolute differences to the right and below, summed; or the length of Sobel's gradient
    edge: what lies beyond the picture
    """

def enhance(
    picture: Picture | ArrayLike, low: float | None = None, high: float | None = None, *, clip: ArrayLike | None = None
) -> Picture:
    """Stretch the levels from LOW to HIGH over the full scale.

    low: level that becomes 0; the picture's minimum if left out
    high: level that becomes white; the picture's maximum if left out
    clip: instead of LOW and HIGH, the per cent of pixels to give up at each end, or at the dark and the bright end
    """

def enlarge(
    picture: Picture | ArrayLike, factor: ArrayLike, *, method: Literal["linear", "cubic", "nearest"] = ...
) -> Picture:
    """Enlarge the whole picture by a factor.

    factor: enlargement across and down
    method: how to find values between pixels
    """

def equalize(picture: Picture | ArrayLike) -> Picture:
    """Spread the levels so that the histogram is even."""

def estimate(
    picture: Picture | ArrayLike,
    method: Literal["likelihood", "zeros", "cepstrum", "segments", "line", "log"] = ...,
    *,
    region: Sequence[int] | str | None = None,
    nsr: Literal["constant", "frequency"] = ...,
    psf: str | PathLike[str] | None = None,
) -> Result:
    """Find the blur and the noise from the picture alone.

    method: how to find the blur
    region: X,Y,W,H of the part to estimate from; a featureless patch gives only the noise
    nsr: frequency adds a table of the noise-to-signal ratio by frequency
    psf: picture file to save the blur in, for `restore psf=`
    """

def filter(
    picture: Picture | ArrayLike,
    kind: Literal["lowpass", "highpass", "bandpass"] | None = None,
    *,
    band: ArrayLike | None = None,
    power: ArrayLike = ...,
    error: float | None = None,
    length: int | None = None,
    floor: float = ...,
    shape: Literal["polynomial", "smooth", "butterworth", "table", "aperture"] = ...,
    table: str | PathLike[str] | None = None,
    aperture: float | None = None,
    method: Literal["helms", "sampling"] = ...,
    samples: int | None = None,
    weights: ArrayLike | PathLike[str] | None = None,
    axis: Literal["h", "v", "product", "sum", "radial"] = ...,
    edge: Literal["mirror", "zero", "wrap", "nearest"] = ...,
    output: Literal["stretch", "offset", "clip", "float"] | None = None,
) -> Picture:
    """Apply a designed filter, without shifting the picture.

    kind: which frequencies pass
    band: where the gain starts and stops changing, in cycles per pixel; four values for bandpass
    power: power of the curve, or Butterworth order; bandpass may have one for each edge
    error: largest difference in gain to allow; 0.05 if neither it nor length is given
    length: number of weights, instead of the fewest
    floor: gain of the stop band; above 0 it makes an emphasis filter
    shape: form of the wanted response
    table: file of frequencies and gains; with shape=aperture, the measured response to undo
    aperture: width in pixels of the scanning spot to compensate for; 1 if left out
    method: truncate the ideal weights, or optimise the gains between the bands
    samples: frequencies to sample around the circle; 256 or as many as the band and length need, if left out
    weights: saved weights to apply, instead of a design
    axis: directions to filter in
    edge: what lies beyond the picture
    output: how a whole-number picture takes the result; stretch if left out, or clip if the filter keeps the mean
    """

def flatfield(
    picture: Picture | ArrayLike,
    flat: Picture | ArrayLike,
    *,
    dark: Picture | ArrayLike | None = None,
    floor: float = ...,
    output: Literal["stretch", "offset", "clip", "float"] = ...,
) -> Picture:
    """Even out lighting and gains, using a picture of a blank field.

    flat: picture of a blank, lit field
    dark: picture taken with no light, if there is one
    floor: the flat is unlit below this per cent of its bright level, the 99th percentile
    output: how a whole-number picture takes the result
    """

def flip(picture: Picture | ArrayLike, axis: Literal["h", "v"]) -> Picture:
    """Mirror the picture.

    axis: which way; h swaps left and right, v top and bottom
    """

def flux(
    picture: Picture | ArrayLike,
    *,
    core: float | str,
    at: ArrayLike = ...,
    dark: Picture | ArrayLike | None = None,
    region: Sequence[int] | str | None = None,
) -> Result:
    """Measure the encircled flux of a multimode fibre's near field.

    core: nominal diameter of the core
    at: radii at which to report the flux
    dark: frame taken with the light off, to subtract first
    region: X,Y,W,H of the part to measure; the whole picture if left out
    """

def fourier(
    picture: Picture | ArrayLike, *, direction: Literal["forward", "inverse"] = ..., zoom: int = ..., scale: float = ...
) -> Picture:
    """Replace the picture by its diffraction pattern.

    direction: direction of the transform, f or i
    zoom: magnification of the Fourier plane
    scale: the peak becomes white times this
    """

def gamma(picture: Picture | ArrayLike, value: float) -> Picture:
    """Turn each pixel p into white (p / white)^VALUE.

    value: the exponent; below 1 brightens the shadows
    """

def gaussian(
    picture: Picture | ArrayLike,
    *,
    cutoff: float = ...,
    axis: Literal["h", "v"] = ...,
    region: Sequence[int] | str | None = None,
) -> Result:
    """Fit a Gaussian to a row or column through the centroid.

    cutoff: noise cutoff; pixels at or below it are left out
    axis: line to fit along; h for the row, v for the column
    region: X,Y,W,H of the part to look in; the whole picture if left out
    """

def gaussian2d(
    picture: Picture | ArrayLike, *, dark: Picture | ArrayLike | None = None, region: Sequence[int] | str | None = None
) -> Result:
    """Fit an elliptical Gaussian to the whole spot.

    dark: frame taken with the beam blocked, to subtract first
    region: X,Y,W,H of the part to measure; the whole picture if left out
    """

def gprofile(
    picture: Picture | ArrayLike,
    *,
    cutoff: float = ...,
    axis: Literal["h", "v"] = ...,
    exclude: float = ...,
    start: float | None = None,
    region: Sequence[int] | str | None = None,
) -> Result:
    """Fit a multimode core's power law along a row or column.

    cutoff: noise cutoff; pixels at or below it are left out of the centroid
    axis: line to fit along; h for the row, v for the column
    exclude: exclusion radius in pixels, for a dip at the centre
    start: starting peak; the line's maximum if left out
    region: X,Y,W,H of the part to look in; the whole picture if left out
    """

def gprofile2d(
    picture: Picture | ArrayLike,
    *,
    exclude: float = ...,
    dark: Picture | ArrayLike | None = None,
    region: Sequence[int] | str | None = None,
) -> Result:
    """Fit the power law to the whole of a multimode core.

    exclude: radius in pixels to leave out, for a dip at the centre
    dark: frame taken with the light off, to subtract first
    region: X,Y,W,H of the part to measure; the whole picture if left out
    """

def halftone(picture: Picture | ArrayLike, size: int = ..., *, enlarge: bool = ...) -> Picture:
    """Draw the picture in black and white dots.

    size: dots along a cell's side, for size^2 + 1 shades
    enlarge: give every pixel a cell of its own, as the LINC's dot-matrix display did
    """

def histogram(
    picture: Picture | ArrayLike,
    *,
    style: Literal["line", "bar"] = ...,
    bar: int = ...,
    log: bool = ...,
    region: Sequence[int] | str | None = None,
) -> Result:
    """Graph how many pixels have each level.

    style: kind of graph
    bar: bar width, in levels
    log: draw the counts on a logarithmic scale
    region: X,Y,W,H of the part to count; the whole picture if left out
    """

def info(picture: Picture | ArrayLike) -> Result:
    """Report size, depth, statistics, pitch and the file's details."""

def linearize(
    picture: Picture | ArrayLike,
    table: str | PathLike[str] | None = None,
    *,
    stretch: bool = ...,
    gamma: Literal["auto", "srgb"] | float | None = None,
) -> Picture:
    """Undo the response of a camera or film.

    table: text file with the response
    stretch: spread the true values over 0 to white, instead of taking them as counts
    gamma: the power to raise the counts to; auto for the curve that `read` found, or 1 if they are linear already
    """

def logic(picture: Picture | ArrayLike, operation: Literal["and", "or", "xor"], file: Picture | ArrayLike) -> Picture:
    """Combine the picture and FILE bit by bit.

    operation: what to do with each pair of bits
    file: picture to combine with
    """

def lut(picture: Picture | ArrayLike, file: str | PathLike[str]) -> Picture:
    """Send each pixel through a look-up table.

    file: text file with the table
    """

def magnify(picture: Picture | ArrayLike) -> Picture:
    """Enlarge the middle of the picture twice, to fill the frame."""

def mask(
    picture: Picture | ArrayLike,
    file: Any | None = None,
    *,
    rectangle: Sequence[int] | str | None = None,
    circle: ArrayLike | None = None,
    levels: ArrayLike | None = None,
    outside: bool = ...,
) -> Picture:
    """Mark pixels for measurements to leave out.

    file: picture whose pixels above 0 are to be left out, or none to clear the mask
    rectangle: X,Y,W,H to leave out
    circle: X,Y,RADIUS to leave out
    levels: LOW,HIGH of the counts to leave out, inclusive
    outside: leave out everything else instead
    """

def match(
    picture: Picture | ArrayLike,
    file: Picture | ArrayLike | None = None,
    *,
    line: float | None = None,
    size: ArrayLike | None = None,
    angle: float | Literal["any"] | None = None,
    polarity: Literal["bright", "dark"] = ...,
    threshold: float | None = None,
    peaks: int | None = None,
    method: Literal["correlation", "ssda"] = ...,
    edge: Literal["mirror", "zero", "wrap", "nearest"] = ...,
) -> Picture:
    """Score how much each place looks like FILE, or like a line.

    file: picture of the thing to find
    line: width in pixels of a line to find instead
    size: the line's template, across it by along it; about four widths by three, at least 21 along, if left out
    angle: the line's direction, or any for the best of all; 90, upright, if left out
    polarity: dark finds a dark line, or the negative of FILE
    threshold: scores below this become 0
    peaks: most places to list; 10 if left out, or 100 with threshold=
    method: score every place, or search for the best by sequential similarity
    edge: what lies beyond the picture
    """

def maximum(picture: Picture | ArrayLike, file: Picture | ArrayLike) -> Picture:
    """Keep the brighter of the picture and FILE at each pixel.

    file: picture to compare with
    """

def median(
    picture: Picture | ArrayLike, size: ArrayLike = ..., *, edge: Literal["mirror", "zero", "wrap", "nearest"] = ...
) -> Picture:
    """Replace each pixel by the median of its window.

    size: width and height of the window
    edge: what lies beyond the picture
    """

def mend(picture: Picture | ArrayLike, value: float | Literal["neighbours"] = ...) -> Picture:
    """Replace every pixel that is NaN or infinite.

    value: the level to put there, or neighbours
    """

def mfd(
    picture: Picture | ArrayLike, *, dark: Picture | ArrayLike | None = None, region: Sequence[int] | str | None = None
) -> Result:
    """Measure a single-mode fibre's mode-field diameter.

    dark: frame taken with the light off, to subtract first
    region: X,Y,W,H of the part to measure; the whole picture if left out
    """

def minimum(picture: Picture | ArrayLike, file: Picture | ArrayLike) -> Picture:
    """Keep the darker of the picture and FILE at each pixel.

    file: picture to compare with
    """

def montage(*files: Any, columns: int | None = None, palette: ArrayLike = ..., each: bool = ...) -> Result:
    """Show several pictures at one magnification.

    files: pictures to show; a pattern such as run*.raw stands for its files
    columns: frames in a row
    palette: the colours
    each: fit the shades to each picture, instead of using one scale for all that have the same white
    """

def morph(
    picture: Picture | ArrayLike,
    operation: Literal["erode", "dilate", "open", "close", "fill", "skeleton"],
    size: ArrayLike = ...,
    *,
    shape: Literal["square", "disc"] = ...,
    edge: Literal["mirror", "zero", "wrap", "nearest"] = ...,
) -> Picture:
    """Erode, dilate, open, close, fill or thin the bright parts.

    operation: what to do
    size: width and height of the window; `fill` and `skeleton` need none
    shape: whether the window is a whole rectangle, or the ellipse inside it
    edge: what lies beyond the picture
    """

def mtf(picture: Picture | ArrayLike, *, region: Sequence[int] | str | None = None) -> Result:
    """Measure resolution (MTF) from a slanted edge.

    region: rectangle that holds the edge and nothing else
    """

def multiply(
    picture: Picture | ArrayLike,
    file: Picture | ArrayLike,
    *,
    scale: float = ...,
    output: Literal["stretch", "offset", "clip", "float"] = ...,
) -> Picture:
    """Multiply the picture by FILE.

    file: picture to multiply by
    scale: what the product is multiplied by
    output: how a whole-number picture takes the result
    """

def na(
    picture: Picture | ArrayLike,
    *,
    distance: float | str,
    level: ArrayLike = ...,
    dark: Picture | ArrayLike | None = None,
    region: Sequence[int] | str | None = None,
) -> Result:
    """Measure a fibre's numerical aperture from its far field.

    distance: distance from the fibre's end to the sensor
    level: share of the peak at which to take the angle; 5% is usual, and some makers use 1% or 1/e2
    dark: frame taken with the light off, to subtract first
    region: X,Y,W,H of the part to measure; the whole picture if left out
    """

def negative(picture: Picture | ArrayLike) -> Picture:
    """Turn each pixel p into white - p."""

def noise(picture: Picture | ArrayLike, sigma: float = ..., *, impulses: float = ..., seed: int = ...) -> Picture:
    """Add Gaussian noise, and black and white specks.

    sigma: standard deviation in counts
    impulses: share of the pixels to hit, half black and half white; 0.01 is one in a hundred
    seed: which random sequence to use
    """

def notch(picture: Picture | ArrayLike, frequency: ArrayLike = ..., *, width: float | None = None) -> Picture:
    """Remove periodic pick-up.

    frequency: FX,FY in cycles per pixel, or FX alone for upright stripes, several with / between; or auto
    width: how far to each side the notch reaches, for pick-up that wanders; half a cycle per frame if left out
    """

def objects(
    picture: Picture | ArrayLike,
    *,
    level: float | None = None,
    polarity: Literal["auto", "bright", "dark"] = ...,
    split: bool = ...,
    smallest: ArrayLike | None = None,
    largest: ArrayLike | None = None,
    edge: Literal["keep", "drop"] = ...,
    holes: Literal["fill", "keep"] = ...,
    region: Sequence[int] | str | None = None,
    labels: str | PathLike[str] | None = None,
    size: ArrayLike | None = None,
    given: Picture | ArrayLike | None = None,
    drop: ArrayLike | None = None,
) -> Result:
    """Count and size particles, pores, cells or dust.

    level: outline everything at this one level, with no background taken off
    polarity: whether the objects are brighter or darker than their background
    split: part objects that touch
    smallest: least diameter to count; 0 also counts specks that are far weaker than the other objects
    largest: greatest diameter to count
    edge: whether to count objects that touch the edge of the picture, region or mask
    holes: whether a hole in an object is filled, and so counts as area
    region: X,Y,W,H of the rectangle to search; the whole picture if left out
    labels: picture file to write, in which each object's pixels hold its row's number, from 1
    size: a typical diameter, good to a factor of two, if the picture has objects at several scales
    given: picture of labels from another program, whose objects are measured instead of searching
    drop: numbers of the rows to leave out, after a look; the others keep their numbers
    """

def pad(
    picture: Picture | ArrayLike,
    margin: ArrayLike | None = None,
    *,
    size: ArrayLike | None = None,
    edge: Literal["mirror", "zero", "wrap", "nearest"] = ...,
) -> Picture:
    """Add a border, or centre the picture in a frame of a given size.

    margin: pixels to add: one number for every side, X,Y, or LEFT,TOP,RIGHT,BOTTOM
    size: width and height of the new frame, instead of a margin
    edge: what the border holds
    """

def pattern(
    kind: Literal["gaussian", "core", "disc", "reticle", "bars", "wedge", "radial", "flat"],
    size: ArrayLike = ...,
    *,
    diameter: ArrayLike | None = None,
    centre: ArrayLike | None = None,
    angle: float | None = None,
    g: float | None = None,
    period: float | None = None,
    peak: float | None = None,
    background: float | None = None,
    depth: Literal[8, 10, 12, 14, 16, "float"] = ...,
) -> Picture:
    """Make a test picture, and report its true dimensions.

    kind: shape to draw
    size: width and height in pixels
    diameter: diameter in pixels, or two for an ellipse; for `gaussian`, at 1/e^2 of the peak
    centre: X,Y of the centre; the middle of the picture if left out
    angle: degrees to turn it, counter-clockwise
    g: profile exponent of `core`; 2 if left out
    period: pixels from one line or bar to the next; 16 if left out
    peak: level of the brightest part
    background: level of the darkest part
    depth: bits in a pixel
    """

def pratt(
    picture: Picture | ArrayLike, epsilon: float, *, edge: Literal["mirror", "zero", "wrap", "nearest"] = ...
) -> Picture:
    """Clean specks that differ from their neighbours.

    epsilon: least difference that counts as noise
    edge: what lies beyond the picture
    """

def probe(file: str | PathLike[str]) -> Result:
    """Work out the layout of a raw dump.

    file: dump to examine
    """

def propagate(
    *,
    distance: float | str,
    wavelength: float | str,
    waist: float | str | None = None,
    index: float = ...,
    m2: float = ...,
) -> Result:
    """Work out a Gaussian beam's radius away from its waist.

    distance: distance from the waist
    wavelength: wavelength in vacuum
    waist: 1/e^2 radius at the waist; the last radius that `gaussian`, `gaussian2d`, `beam` or `mfd` found, if left out
    index: refractive index of the medium
    m2: beam propagation ratio; 1 for a true Gaussian
    """

def pseudocolor(
    picture: Picture | ArrayLike,
    file: str | PathLike[str],
    *,
    palette: ArrayLike = ...,
    range: ArrayLike | None = None,
    format: Literal["rgbx", "rgb24"] | None = None,
) -> None:
    """Write the picture to FILE in the colours of a palette.

    file: PNG, TIFF, BMP, JPEG or PPM file; any other extension is raw
    palette: the colours
    range: levels at the palette's two ends; 0 to white if left out, widened to hold a float picture
    format: layout of a raw file; rgbx, with red in the lowest byte, if left out
    """

def quantize(picture: Picture | ArrayLike, levels: int) -> Picture:
    """Cut the scale from 0 to white into equal bands.

    levels: number of bands
    """

def read(
    file: str | PathLike[str] | Picture,
    *,
    width: int | None = None,
    height: int | None = None,
    format: Literal[
        "u8",
        "u16le",
        "u16be",
        "i16le",
        "i16be",
        "u32le",
        "u32be",
        "i32le",
        "i32be",
        "f32le",
        "f32be",
        "f64le",
        "f64be",
        "mono10p",
        "mono12p",
        "mono10packed",
        "mono12packed",
        "mipi10",
        "mipi12",
        "msb10",
        "msb12",
        "yuyv",
        "uyvy",
        "rgb24",
        "nibble",
        "rgbx",
        "mono10",
        "mono12",
        "mono14",
    ]
    | None = None,
    offset: int | None = None,
    stride: int | None = None,
    gap: int | None = None,
    frame: int | Literal["mean", "median", "max", "min", "std", "sum"] | None = None,
    bits: int | None = None,
    bayer: Literal["rggb", "bggr", "grbg", "gbrg"] | None = None,
    channel: Literal["red", "green", "blue", "index"] | int | None = None,
    decimal: Literal["point", "comma"] | None = None,
    index: Literal["none", "row", "column", "both"] | None = None,
    dataset: str | None = None,
    frames: ArrayLike | None = None,
    align: bool | None = None,
    position: int | None = None,
) -> Picture:
    """Make FILE the current picture.

    file: picture file, raw dump, folder or pattern
    width: pixels in a row of a dump
    height: rows in a frame of a dump; all there are if left out
    format: how a dump stores its pixels; u8 if left out
    offset: bytes before the first pixel
    stride: bytes from the start of one row to the next
    gap: bytes between frames
    frame: which frame, from 0, or what to take of all frames at each pixel; the first if left out
    bits: bits in a count, which set the full scale
    bayer: order of a colour mosaic; each 2x2 cell becomes one pixel, its mean
    channel: one colour, a hyperstack's channel from 0, or index for the counts under a colour table
    decimal: the decimal mark of a text matrix, where its numbers leave that open
    index: whether a text matrix starts with a row or column that only numbers the others
    dataset: which picture to take from a file that holds several by name
    frames: the frames that frame=mean and the like take; all if left out
    align: move each of those frames onto the first before they are combined
    position: which position of the stage, from 0, in a file that holds several
    """

def records(
    file: str | PathLike[str],
    *,
    part: str | None = None,
    lot: str | None = None,
    since: ArrayLike | None = None,
    field: str | None = None,
) -> Result:
    """Give the yield of the recorded parts, and one field's spread.

    file: file that `record` wrote
    part: take only this part
    lot: take only this lot
    since: take only the rows from this time on
    field: a result, like beam.d_x_um
    """

def reduce(picture: Picture | ArrayLike, factor: ArrayLike, *, method: Literal["mean", "skip"] = ...) -> Picture:
    """Shrink by a whole factor, making one pixel of each block.

    factor: pixels across and down in a block
    method: the block's mean, or its top-left pixel
    """

def register(
    picture: Picture | ArrayLike,
    file: Picture | ArrayLike,
    *,
    rotation: bool = ...,
    region: Sequence[int] | str | None = None,
    method: Literal["linear", "cubic", "nearest"] = ...,
    edge: Literal["mirror", "zero", "wrap", "nearest"] = ...,
) -> Picture:
    """Find how far the picture has moved from FILE, and move it back.

    file: picture to line up with
    rotation: also find a turn of up to 10 degrees
    region: X,Y,W,H of a mark in FILE to follow, instead of the whole frame
    method: how to find values between pixels
    edge: what moves in from outside
    """

def rescale(
    picture: Picture | ArrayLike,
    function: Literal["linear", "log", "sqrt", "square", "exp"] = ...,
    low: float | None = None,
    high: float | None = None,
    *,
    strength: float = ...,
) -> Picture:
    """Spread the levels over 0 to white along a rising function.

    function: shape of the curve
    low: level that becomes 0; the picture's minimum if left out
    high: level that becomes white; the picture's maximum if left out
    strength: how strongly log and exp bend
    """

def resize(
    picture: Picture | ArrayLike, size: ArrayLike, *, method: Literal["linear", "cubic", "nearest"] = ...
) -> Picture:
    """Resample the whole picture to any size.

    size: new width and height
    method: how to find values between pixels
    """

def resolution(picture: Picture | ArrayLike, size: ArrayLike) -> Picture:
    """Change the number of pixels by a whole ratio.

    size: new width and height
    """

def restore(
    picture: Picture | ArrayLike,
    method: Literal["edges", "wiener", "inverse", "equalize", "lucy"] = ...,
    *,
    length: float | None = None,
    angle: float | None = None,
    radius: float | None = None,
    sigma: float | None = None,
    exact: bool = ...,
    cutoff: float | None = None,
    psf: Picture | ArrayLike | None = None,
    nsr: float | Literal["frequency", "constant"] = ...,
    region: Sequence[int] | str | None = None,
    floor: float | None = None,
    iterations: int | None = None,
    gamma: float | None = None,
) -> Picture:
    """Take out the blur that it finds, or the one that you give.

    method: edges keeps steps sharp and flat parts quiet; wiener is the fastest; inverse divides by the blur; equalize
        restores the power spectrum; lucy is Richardson-Lucy
    length: length of a known motion in pixels
    angle: direction of that motion in degrees; 0 if left out
    radius: radius of a known defocus in pixels
    sigma: standard deviation of a known Gaussian blur in pixels
    exact: the defocus has its diffraction form, as in `blur`
    cutoff: the lens's highest frequency for that form, as in `blur`
    psf: picture of a blurred point, centred, on a background of 0
    nsr: noise-to-signal power ratio, where more is smoother: a number, or measured by frequency or as a constant
    region: X,Y,W,H of the part to find the blur in, or of a featureless patch to measure the noise in
    floor: for inverse, the gain of the blur below which it does not divide; chosen from the noise if left out
    iterations: steps of lucy or edges; chosen for you if left out
    gamma: the power that turns the counts into light; if left out, it is found along with the blur, or for a picture
        that is known to be nonlinear
    """

def rotate(
    picture: Picture | ArrayLike,
    degrees: float,
    *,
    method: Literal["linear", "cubic", "nearest"] = ...,
    edge: Literal["mirror", "zero", "wrap", "nearest"] = ...,
    expand: bool = ...,
) -> Picture:
    """Turn the picture counter-clockwise about its middle.

    degrees: angle in degrees, counter-clockwise
    method: how to find values between pixels
    edge: what fills the corners
    expand: enlarge the frame so that no corner is cut off
    """

def scan(
    picture: Picture | ArrayLike,
    axis: Literal["h", "v"] | None = None,
    index: int | None = None,
    *,
    line: ArrayLike | None = None,
    width: int = ...,
    style: Literal["line", "bar"] = ...,
) -> Result:
    """Graph the levels along one row or column, or along any line.

    axis: line to scan along; h for a row, v for a column
    index: which row or column, from 0
    line: X,Y of the start and X,Y of the end, instead of a row or column
    width: pixels to average across the scan
    style: kind of graph
    """

def sensor(
    file: str | PathLike[str], *, dark: str | PathLike[str] | None = None, defects: str | PathLike[str] | None = None
) -> Result:
    """Measure a camera's gain, noise and linearity (EMVA 1288).

    file: the standard's descriptor file; or a folder, pattern or stack of lit frames
    dark: folder, pattern or stack of dark frames, if FILE holds the lit ones
    defects: picture file in which to mark the hot, dead and weak pixels, for `mask`
    """

def sharpen(
    picture: Picture | ArrayLike,
    mask: Literal[1, 2, 3] = ...,
    *,
    edge: Literal["mirror", "zero", "wrap", "nearest"] = ...,
) -> Picture:
    """Sharpen with one of DIMPRP's three masks.

    mask: which mask; 1 is 0,-1,0/-1,5,-1/0,-1,0; 2 is -1,-1,-1/-1,9,-1/-1,-1,-1; 3 is 1,-2,1/-2,5,-2/1,-2,1
    edge: what lies beyond the picture
    """

def shift(
    picture: Picture | ArrayLike,
    dx: float,
    dy: float,
    *,
    method: Literal["linear", "cubic", "nearest"] = ...,
    edge: Literal["mirror", "zero", "wrap", "nearest"] = ...,
) -> Picture:
    """Move the picture within its frame, by fractions of a pixel too.

    dx: pixels to the right
    dy: pixels down
    method: how to find values between pixels
    edge: what moves in from outside
    """

def show(
    picture: Picture | ArrayLike,
    *,
    palette: ArrayLike = ...,
    range: ArrayLike | Literal["auto", "full"] | None = None,
    log: bool = ...,
    saturated: bool = ...,
    wedge: bool = ...,
    histogram: bool = ...,
    full: bool = ...,
) -> Result:
    """Show the picture, with a level bar and a scale bar.

    palette: colours for the levels
    range: levels at the palette's ends; auto is the minimum to the maximum, and full is 0 to white
    log: shade by the logarithm, to bring out faint light
    saturated: give the pixels that saturated, in the camera or since, a colour of their own, and count them
    wedge: add a strip of nine equal steps, to check the screen or the print
    histogram: add a strip that shows how many pixels have each level
    full: let save= write a PNG of the picture pixel for pixel, with its marks and scale bar but no axes
    """

def slice(picture: Picture | ArrayLike, black: float, low: float, high: float) -> Picture:
    """Pick out a band of levels in white.

    black: highest of the dark levels that become 0
    low: lowest level that becomes white
    high: highest level that becomes white
    """

def smooth(
    picture: Picture | ArrayLike,
    size: ArrayLike | None = None,
    *,
    mask: Literal[1, 2, 3] | None = None,
    sigma: ArrayLike | None = None,
    edge: Literal["mirror", "zero", "wrap", "nearest"] = ...,
) -> Picture:
    """Replace each pixel by a weighted mean of its neighbours.

    size: width and height of the window; 3 if left out, or 4 sigma each way for a Gaussian
    mask: which mask; 1 weighs all alike (the default), 2 doubles the centre, 3 is binomial, like 1,2,1/2,4,2/1,2,1
    sigma: standard deviation of a Gaussian in pixels, instead of a mask
    edge: what lies beyond the picture
    """

def snr(
    picture: Picture | ArrayLike,
    region: Sequence[int] | str,
    *,
    resolution: float | str | None = None,
    against: Sequence[int] | str | None = None,
) -> Result:
    """Measure a plain region's signal-to-noise ratio.

    region: X,Y,W,H of plain material, such as 20 by 55 pixels
    resolution: basic spatial resolution; that of the last `duplex` if left out
    against: X,Y,W,H of a second region, for the contrast-to-noise ratio
    """

def spectrum(
    picture: Picture | ArrayLike,
    *,
    laplacian: bool = ...,
    tile: int | None = None,
    region: Sequence[int] | str | None = None,
) -> Result:
    """Graph the log power spectrum, and mark a blur's first zeros.

    laplacian: apply the Laplacian first, which levels the spectrum
    tile: average over overlapping tiles of this side, which is less grainy; the whole picture if left out
    region: X,Y,W,H of the part to use; the whole picture if left out
    """

def spots(picture: Picture | ArrayLike, *, region: Sequence[int] | str | None = None) -> Result:
    """Measure every spot of a fibre array or a beam splitter.

    region: X,Y,W,H of the part to measure; the whole picture if left out
    """

def stack(
    picture: Picture | ArrayLike,
    method: Literal["median", "mean", "max", "min"],
    *files: Picture | ArrayLike,
    align: bool = ...,
) -> Picture:
    """Take the median, mean, maximum or minimum of several pictures.

    method: what to take at each pixel
    files: picture to stack with, or a pattern for several
    align: move each FILE onto the picture first
    """

def stats(
    picture: Picture | ArrayLike,
    region: Sequence[int] | str | None = None,
    *,
    background: Sequence[int] | str | None = None,
) -> Result:
    """Report a region's statistics and signal-to-noise ratio.

    region: X,Y,W,H of the rectangle; the whole picture if left out
    background: X,Y,W,H of a rectangle that holds only background
    """

def subtract(
    picture: Picture | ArrayLike,
    file: Picture | ArrayLike,
    *,
    absolute: bool = ...,
    offset: float = ...,
    log: bool = ...,
    align: bool = ...,
    output: Literal["stretch", "offset", "clip", "float"] | None = None,
) -> Picture:
    """Subtract FILE from the picture.

    file: picture to subtract
    absolute: keep only the size of the difference
    offset: what to add afterwards, so that differences below 0 survive
    log: subtract optical densities
    align: move FILE onto the picture first
    output: how a whole-number picture takes the result; clip if left out, or stretch with log=yes
    """

def surface(
    picture: Picture | ArrayLike,
    *,
    zoom: int = ...,
    centre: ArrayLike | None = None,
    autoscale: bool = ...,
    style: Literal["lines", "hatch"] = ...,
) -> Result:
    """Plot the levels as a landscape, with hidden lines removed.

    zoom: enlargement about the centre
    centre: x,y of the middle of an enlarged view; the picture's centre if left out
    autoscale: fit the height to the levels present, instead of 0 to white
    style: lines along the rows, or a cross-hatch
    """

def threshold(picture: Picture | ArrayLike, low: float, high: float, value: float) -> Picture:
    """Set every pixel from LOW to HIGH, inclusive, to VALUE.

    low: lowest level to change
    high: highest level to change
    value: level to give those pixels
    """

def tophat(
    picture: Picture | ArrayLike,
    level: ArrayLike = ...,
    *,
    dark: Picture | ArrayLike | None = None,
    region: Sequence[int] | str | None = None,
) -> Result:
    """Measure how flat a beam's top is, and how steep its edge.

    level: share of the peak at which the top begins
    dark: frame taken with the beam blocked, to subtract first
    region: X,Y,W,H of the part to measure; the whole picture if left out
    """

def transpose(picture: Picture | ArrayLike) -> Picture:
    """Swap rows and columns."""

def undistort(
    picture: Picture | ArrayLike, grid: Picture | ArrayLike, *, spacing: float | str | None = None
) -> Picture:
    """Take out the distortion and perspective that a grid shows.

    grid: picture of a grid, taken through the same optics
    spacing: distance from one dot, line or corner to the next, which calibrates the picture
    """

def unsharp(
    picture: Picture | ArrayLike,
    size: ArrayLike,
    *,
    amount: float | None = None,
    edge: Literal["mirror", "zero", "wrap", "nearest"] = ...,
) -> Picture:
    """Take out uneven shading and keep the detail.

    size: width and height of the window for the mean
    amount: keep the shading, and add this many times the detail to it: p + amount (p - the mean)
    edge: what lies beyond the picture
    """

def write(
    picture: Picture | ArrayLike,
    file: str | PathLike[str],
    *,
    format: Literal[
        "u8",
        "u16le",
        "u16be",
        "i16le",
        "i16be",
        "u32le",
        "u32be",
        "i32le",
        "i32be",
        "f32le",
        "f32be",
        "f64le",
        "f64be",
        "mono10p",
        "mono12p",
        "mono10packed",
        "mono12packed",
        "mipi10",
        "mipi12",
        "msb10",
        "msb12",
        "yuyv",
        "uyvy",
        "rgb24",
        "nibble",
        "rgbx",
        "mono10",
        "mono12",
        "mono14",
    ]
    | None = None,
) -> None:
    """Write the picture to FILE.

    file: file to write
    format: how a dump stores its pixels; u8, u16le or floats if left out, as the picture needs
    """

def frames(
    file: str | PathLike[str],
    *,
    width: int | None = None,
    height: int | None = None,
    format: Literal[
        "u8",
        "u16le",
        "u16be",
        "i16le",
        "i16be",
        "u32le",
        "u32be",
        "i32le",
        "i32be",
        "f32le",
        "f32be",
        "f64le",
        "f64be",
        "mono10p",
        "mono12p",
        "mono10packed",
        "mono12packed",
        "mipi10",
        "mipi12",
        "msb10",
        "msb12",
        "yuyv",
        "uyvy",
        "rgb24",
        "nibble",
        "rgbx",
        "mono10",
        "mono12",
        "mono14",
    ]
    | None = None,
    offset: int | None = None,
    stride: int | None = None,
    gap: int | None = None,
    bits: int | None = None,
    bayer: Literal["rggb", "bggr", "grbg", "gbrg"] | None = None,
    channel: Literal["red", "green", "blue", "index"] | int | None = None,
    decimal: Literal["point", "comma"] | None = None,
    index: Literal["none", "row", "column", "both"] | None = None,
    dataset: str | None = None,
    frames: ArrayLike | None = None,
    position: int | None = None,
) -> SeriesFrames:
    """The pictures of a file of many frames, a folder or a pattern, each read only when it is wanted.

    width: pixels in a row of a dump
    height: rows in a frame of a dump; all there are if left out
    format: how a dump stores its pixels; u8 if left out
    offset: bytes before the first pixel
    stride: bytes from the start of one row to the next
    gap: bytes between frames
    bits: bits in a count, which set the full scale
    bayer: order of a colour mosaic; each 2x2 cell becomes one pixel, its mean
    channel: one colour, a hyperstack's channel from 0, or index for the counts under a colour table
    decimal: the decimal mark of a text matrix, where its numbers leave that open
    index: whether a text matrix starts with a row or column that only numbers the others
    dataset: which picture to take from a file that holds several by name
    frames: the frames to take; all if left out
    position: which position of the stage, from 0, in a file that holds several
    """
