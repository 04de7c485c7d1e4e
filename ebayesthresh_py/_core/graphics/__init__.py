"""Reach matplotlib, and give it R's graphical arguments."""
