"""Bounds, far above real use, past which improc refuses at once instead of running out of time or memory."""

MAX_PIXELS = 400_000_000
MAX_SIDE = 1_000_000
MAX_KERNEL_SIDE = 2001
MAX_ZOOM = 4096
MAX_LINE_LENGTH = 1_000_000
MAX_SCRIPT_NESTING = 16
UNDO_BYTES = 512 * 2**20
MAX_MEDIAN_SIDE = 301
MAX_MONTAGE_FRAMES = 64
FIGURE_PIXELS = 64_000_000  # a report's graphs are held for the latest steps whose pictures add up to this
JOURNAL_BYTES = 128 * 2**20  # pictures saved for recovery, beyond the current and kept ones
WHOLE_DIGEST_BYTES = 64 * 2**20  # a larger file's digest is taken from samples
MAX_SCRIPT_BYTES = 256 * 2**20
MAX_TEXT_BYTES = 2**30
MAX_BLUR = 500  # pixels across
MAX_ITERATIONS = 10_000
MAX_SAMPLED_LENGTH = 255  # weights in a frequency-sampling design, each length of which is a linear program
MAX_LINE_TEMPLATE = 401  # a side of the template for `match line=`, of which there is one for each direction
MAX_TABLE_ROWS = 100_000  # a look-up table for 16 bits has 65,536
MAX_TABLE_CELLS = 500_000
MAX_TABLE_BYTES = 128 * 2**20  # holds the largest kernel
MAX_UNPACKED_BYTES = 2**31  # of a .gz, or of a compressed part of a file, which goes to a scratch file
MAX_FRAMES = 100_000_000
MAX_GRABBED_FRAMES = 10_000  # in the mean that `grab` takes
LIVE_ROWS = 1000  # the latest frames whose rows are in the result of `live`; table= has them all
