# Seconds a trial for the work of tests/protocols/adjusted.yml, with no effect: draw the patients, and fit at 600 and 1,200.
# Usage: Rscript adjusted.R binary|ordinal TRIALS
arguments <- commandArgs(trailingOnly = TRUE)
trials <- as.integer(arguments[2])
z_of <- if (arguments[1] == "binary") {
  function(x, latent) {
    fit <- glm.fit(cbind(1, x), as.integer(latent < -0.8), family = binomial())
    fit$coefficients[5] / sqrt(chol2inv(fit$qr$qr[1:5, 1:5])[5, 5])
  }
} else {
  function(x, latent) {
    fit <- MASS::polr(factor(findInterval(latent, c(-1.8, -0.8, 1.1))) ~ x, Hess = TRUE)
    coef(fit)[4] / sqrt(vcov(fit)[4, 4])
  }
}
set.seed(1)
start <- proc.time()[["user.self"]]
for (trial in seq_len(trials)) {
  severity <- sample(3, 1200, TRUE, c(0.3, 0.5, 0.2))
  age <- rnorm(1200)
  x <- cbind(severity == 2, severity == 3, age, rep(0:1, 600))
  latent <- c(0, -1.2, -2.6)[severity] + 1.12 - 0.9 * age + rlogis(1200)
  if (z_of(x[1:600, ], latent[1:600]) < 2.96) z_of(x, latent)
}
cat((proc.time()[["user.self"]] - start) / trials)
