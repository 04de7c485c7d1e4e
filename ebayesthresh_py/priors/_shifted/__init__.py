"""The method "shifted": slabs with their own locations (Zhang and Bhattacharya 2019)."""
