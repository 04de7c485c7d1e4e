# Smooth a noisy step function with waveslim's two transforms and with wavethresh.
library(EbayesThresh)
library(waveslim)
suppressMessages(library(wavethresh))
show <- function(label, values) cat(label, ": ", paste(signif(values, 10), collapse = " "), "\n", sep = "")

set.seed(3)
truth <- rep(c(0, 6, 2, 9), c(150, 100, 200, 62))
x <- rnorm(512, truth)

x.dwt <- waveslim::dwt(x, boundary = "reflection", n.levels = 5)
show("dwt error", mean((idwt(ebayesthresh.wavelet(x.dwt))[1:512] - truth)^2))

x.modwt <- modwt(x, "haar", n.levels = 5)
show("modwt error", mean((imodwt(ebayesthresh.wavelet(x.modwt, vscale = "level")) - truth)^2))

x.wd <- ebayesthresh.wavelet(wd(x, filter.number = 2, family = "DaubExPhase"), smooth.levels = 5)
show("wd error and level 2", c(mean((wr(x.wd) - truth)^2), accessD(x.wd, level = 2)))
