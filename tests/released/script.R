# One call for each kind of argument that an inputs file can hold.
library(EbayesThresh)
library(REBayes)
x <- c(0.1, -0.4, 0.9, -1.2, 0.3, 5, -3.5, 2.2, 0.6, -0.8, 1.4, 4.1)
shrunk <- ebayesthresh(x, sdev = 1 + abs(x) / 10)
distance <- L1norm(ecdf(x), ecdf(shrunk))
root <- Finv(0.2, function(t) t^3)
cutoff <- Finv(0.2, ThreshFDR, interval = c(0, 4), stat = abs(x), v = pnorm(abs(x) - 1))
quantiles <- qKW(list(x = c(0, 1, 2), y = c(0.2, 0.5, 0.3)), c(0.1, 0.9))
