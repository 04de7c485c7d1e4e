"""Reach R: its session, its values, and recordings of its answers."""
