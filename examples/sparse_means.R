# Recover 40 signals among 2,000 noisy values, with each prior and rule.
library(EbayesThresh)
show <- function(label, values) cat(label, ": ", paste(signif(values, 10), collapse = " "), "\n", sep = "")

set.seed(2024)
truth <- sample(c(runif(40, -7, 7), rep(0, 1960)))
x <- rnorm(2000, truth, 1.5)

for (prior in c("laplace", "cauchy")) {
  fit <- ebayesthresh(x, prior = prior, verbose = TRUE)
  show(paste(prior, "sd, weight, threshold"), c(fit$sdev, fit$w, fit$threshold.origscale))
  for (rule in c("median", "mean", "hard", "soft")) {
    estimate <- ebayesthresh(x, prior = prior, threshrule = rule)
    show(paste(prior, rule, "error"), mean((estimate - truth)^2))
  }
}
