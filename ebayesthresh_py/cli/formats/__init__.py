"""Read and write each format of file."""
