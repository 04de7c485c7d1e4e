"""The method "deconvolution": a path of smooth priors (Madrid-Padilla, Polson and Scott 2015)."""
