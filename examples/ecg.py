"""Shrink the wavelet coefficients of a real electrocardiogram, level by level."""

import numpy as np
import pywt

import ebayesthresh_py as eb

trace = pywt.data.ecg()
smooth, *details = pywt.wavedec(trace.astype(float), "sym4", mode="periodization", level=5)
noise_sd = eb.ebayesthresh(details[-1], verbose=True).sdev  # the finest level is mostly noise
fits = [eb.ebayesthresh(level, sdev=noise_sd, verbose=True) for level in details]

print(f"ECG of {trace.size} samples, noise sd {noise_sd:.2f}\n")
print("level  coefficients  weight  threshold (sd)  kept")
for level, fit in enumerate(reversed(fits), 1):
    kept = np.count_nonzero(fit.muhat)
    print(
        f"{level:5}  {fit.muhat.size:12}  {fit.w:6.3f}  {fit.threshold_sdevscale:14.2f}  {kept:4}"
    )

denoised = pywt.waverec([smooth, *(fit.muhat for fit in fits)], "sym4", mode="periodization")
print(f"\nThe trace changes by {np.std(denoised - trace):.2f} (rms); its range is {np.ptp(trace)}.")
