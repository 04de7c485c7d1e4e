"""Add known noise to a real electrocardiogram, take it out again, and draw the result.

The trace is PyWavelets' own. No method is told the noise sd. The picture goes to ecg.png.
"""

import matplotlib.pyplot as plt
import numpy as np
import pywt

import ebayesthresh_py as eb
from ebayesthresh_py.rbase import mad
from ebayesthresh_py.wavelets import denoise

truth = pywt.data.ecg().astype(float)
noisy = np.random.default_rng(0).normal(truth, 10)

smooth, *details = pywt.wavedec(noisy, "sym4", level=7)
universal = mad(details[-1]) * np.sqrt(2 * np.log(noisy.size))  # Donoho and Johnstone (1994)
fixed = [smooth, *(eb.threshld(level, universal) for level in details)]
estimates = {
    "noisy": noisy,
    "fixed threshold": pywt.waverec(fixed, "sym4"),
    "ebayesthresh_wavelet": pywt.waverec(eb.ebayesthresh_wavelet([smooth, *details]), "sym4"),
    "denoise": denoise(noisy),
}
errors = {name: np.sqrt(np.mean((values - truth) ** 2)) for name, values in estimates.items()}

figure, panels = plt.subplots(2, 2, figsize=(9, 4), sharex=True, sharey=True, layout="constrained")
print("ECG trace             rms error")
for panel, (name, values) in zip(panels.flat, estimates.items(), strict=True):
    print(f"{name:21} {errors[name]:9.2f}")
    panel.plot(truth, color="0.7", linewidth=2.5, label="truth")
    panel.plot(values, color="C0", linewidth=0.8)
    panel.set(title=f"{name}: error {errors[name]:.2f}", xlim=(130, 700), ylim=(-135, 65))
panels[0, 0].legend(loc="upper center", frameon=False)
figure.supxlabel("Sample (the peaks run off the top)", fontsize="medium")
figure.savefig("ecg.png", dpi=90)
print("Wrote ecg.png")
