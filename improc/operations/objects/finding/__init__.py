"""Which pixels belong to which object: propose many outlines, score each, and keep the best that do not overlap."""
