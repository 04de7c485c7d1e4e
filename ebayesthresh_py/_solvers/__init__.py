"""Optimisers shared by the methods."""
