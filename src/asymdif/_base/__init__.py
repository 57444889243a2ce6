"""What every layer uses: errors, limits, argument checks, files, progress and workers."""
