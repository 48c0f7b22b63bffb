"""One script over many frames, on the cores of this machine or on a cluster."""
