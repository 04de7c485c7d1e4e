# Choose a wavelet by cross-validation, for empirical Bayes and for the universal threshold.
library(EbayesThresh)
library(wavethresh)
set.seed(1)
t <- (1:1024) / 1024
y <- rnorm(1024, 10 * sqrt(t * (1 - t)) * sin(2.1 * pi / (t + 0.05)))
result <- c()
for (number in 1:10) {
  errors <- c(0, 0)
  for (fold in 1:8) {
    held <- seq(fold + 1, 1023, by = 8)
    filled <- y
    filled[held] <- (y[held - 1] + y[held + 1]) / 2
    w <- wd(filled, filter.number = number, family = "DaubExPhase")
    errors[1] <- errors[1] + sum((wr(ebayesthresh.wavelet(w)) - y)[held]^2)
    errors[2] <- errors[2] + sum((wr(threshold(w, policy = "universal")) - y)[held]^2)
  }
  result <- c(result, errors)
}
