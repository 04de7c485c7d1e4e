"""The process that a call runs in: threads, BLAS, memory, files, progress and warnings."""
