# The squared error of three mixture priors, on effects with gamma-distributed sizes.
library(REBayes)
library(ashr)
errors <- matrix(0, 10, 3)
for (run in 1:10) {
  set.seed(run)
  truth <- rbinom(1000, 1, 0.3) * rgamma(1000, 4)
  s <- runif(1000, 0.5, 1.5)
  x <- rnorm(1000, truth, s)
  errors[run, 1] <- mean((GLmix(x, sigma = s)$dy - truth)^2)
  errors[run, 2] <- mean((get_pm(ash(x, s, "halfuniform")) - truth)^2)
  errors[run, 3] <- mean((get_pm(ash(x, s, "normal")) - truth)^2)
}
result <- colMeans(errors)
