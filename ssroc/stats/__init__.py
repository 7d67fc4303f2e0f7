"""The statistics. Nothing here reads a file or draws a figure."""
