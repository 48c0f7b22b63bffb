"""What ImageJ and the lab call things, for `help` and for "did you mean"."""

from improc import catalogue

_COMMANDS = {
    "fft fftshift dft": "fourier spectrum",
    "invert inverse": "negative",
    "roi selection select": "crop mask stats",
    "profile lineout plotprofile cut": "scan caliper",
    "bin binning downsample decimate shrink": "reduce resize",
    "deconvolve deconvolution deblur unblur": "restore estimate",
    "open load import": "read",
    "save export saveas": "write",
    "exit close": "quit",
    "scale zoom upsample": "resize enlarge calibrate",
    "setscale pixelsize calibration": "calibrate",
    "brightness contrast normalize normalise levels": "enhance bias gamma",
    "otsu segment binary": "binarize objects",
    "particles count blobs watershed cells pores label": "objects",
    "erode dilate skeletonize skeleton morphology": "morph",
    "rollingball shading tophat": "background flatfield",
    "despeckle denoise outliers hotpixels": "median pratt",
    "mean lowpass gaussianblur": "smooth",
    "highpass bandpass": "filter box",
    "sobel gradient": "edges",
    "measure statistics": "stats info snr",
    "emva emva1288 ptc photontransfer readnoise prnu dsnu": "sensor",
    "barrel pincushion dewarp rectify chessboard checkerboard": "distortion undistort",
    "iqi srb unsharpness cnr snrn": "duplex snr",
    "arrow text overlay": "annotate",
    "ruler distance length": "caliper",
    "align drift stabilize stabilise": "register",
    "zproject projection project": "stack read",
    "calculator math difference": "subtract add multiply divide",
    "dark darkframe": "subtract flatfield setup",
    "colormap colourmap falsecolor falsecolour": "show pseudocolor",
    "duplicate copy": "keep",
    "macro recorder": "log run",
    "mirror": "flip",
    "translate move": "shift",
    "type convert 8-bit 16-bit 32-bit": "depth",
    "properties metadata header": "info",
    "m2 msquared astigmatism": "caustic",
    "array splitter multispot": "spots",
    "divergence irradiance fluence": "beam caustic",
    "logger target crosshair": "live",
    "fwhm d4sigma centroid waist": "beam gaussian2d",
    "pointing jitter wander allan": "stability",
    "camera acquire capture snap video": "grab live",
    "sfr sharpness": "mtf",
    "farfield fresnel fraunhofer": "diffract propagate",
    "limit tolerance specification guardband": "expect verdict records",
    "pdf coc": "certificate report",
    "yield cpk ppk spc capability database sqlite": "records record",
    "movie timelapse slice": "series frame",
}
GLOSSARY = {word: names.split() for words, names in _COMMANDS.items() for word in words.split()}


def meanings(topic: str) -> list[str]:
    """The commands that do what TOPIC, of one word or two, means elsewhere."""
    words = topic.lower().split()
    found = next((GLOSSARY[word] for word in ("".join(words), *words) if word in GLOSSARY), [])
    return [name for name in found if catalogue.find(name)]
