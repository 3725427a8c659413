"""Running many frames: workers, stores, progress, statistics and searches."""
