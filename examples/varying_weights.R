# Signals that thin out along a sequence, then noise that varies along it.
library(EbayesThresh)
show <- function(label, values) cat(label, ": ", paste(signif(values, 10), collapse = " "), "\n", sep = "")

set.seed(7)
n <- 600
truth <- runif(n, -6, 6) * (runif(n) < 30 / (1:n))
x <- rnorm(n, truth)

w <- wmonfromx(x)
show("monotone thresholds", tfromw(w[c(100, 300, 600)]))
show("monotone error", mean((postmed(x, w = w) - truth)^2))
show("zeta", zetafromx(x, cs = 1 / (1:n))$zeta)

s <- runif(n, 0.5, 2)
fit <- ebayesthresh(rnorm(n, truth, s), sdev = s, stabadjustment = TRUE, verbose = TRUE)
show("unequal noise", c(fit$w, fit$muhat[1:3]))
