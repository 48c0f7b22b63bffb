"""A few terms of a long Fourier transform (Bluestein, 1970)."""

import numpy as np

from improc.values.picture import Array


def zoom_dft(rows: Array, size: float, first: int, count: int) -> Array:
    """COUNT terms, from FIRST on, of the SIZE-point transform of each row. SIZE need not be whole."""
    from scipy import fft

    length = rows.shape[1]
    if isinstance(size, int) and size <= 2 * (length + count):
        if first == 0 and rows.dtype.kind == "f":
            return np.asarray(fft.rfft(rows, size)[:, :count])
        return np.asarray(fft.fft(rows, size)).take(np.arange(first, first + count), axis=1, mode="wrap")

    # Bluestein's chirp turns the few terms wanted into a convolution whose cost does not depend on SIZE.
    def chirp(start: int, stop: int) -> Array:
        phases = np.arange(start, stop, dtype=np.int64) ** 2 % (2 * size)
        return np.asarray(np.exp(-1j * np.pi / size * phases), np.result_type(rows, np.complex64))

    padded = fft.next_fast_len(length + count - 1)
    spectrum = fft.fft(rows * chirp(0, length), padded) * fft.fft(
        chirp(first - length + 1, first + count).conj(), padded
    )
    terms: Array = fft.ifft(spectrum, overwrite_x=True)[:, length - 1 :][:, :count] * chirp(first, first + count)
    return terms
