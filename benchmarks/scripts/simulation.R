# The squared error of four rules, for signals of several counts and sizes.
library(EbayesThresh)
set.seed(1)
result <- c()
for (count in c(5, 50, 500)) for (size in c(3, 5)) {
  errors <- matrix(0, 25, 4)
  for (run in 1:25) {
    truth <- sample(c(rep(size, count), rep(0, 1000 - count)))
    x <- rnorm(1000, truth)
    errors[run, 1] <- sum((ebayesthresh(x) - truth)^2)
    errors[run, 2] <- sum((ebayesthresh(x, prior = "cauchy", sdev = 1) - truth)^2)
    errors[run, 3] <- sum((EbayesThresh::postmean(x, w = wfromx(x)) - truth)^2)
    errors[run, 4] <- sum((threshld(x, sqrt(2 * log(1000))) - truth)^2)
  }
  result <- c(result, colMeans(errors))
}
