"""What every method needs: input checks, labels, files, threads, progress and the MAD."""
