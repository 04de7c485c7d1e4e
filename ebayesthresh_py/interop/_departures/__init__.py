"""Where each R package is wrong, and how to recognise such a call."""
