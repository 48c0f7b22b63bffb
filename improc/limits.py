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
