# The Goldilocks design in R and JAGS, written from the published model and sharing nothing with the package.
# To be a fair baseline it works on counts, vectorizes the predictive step over draws, sums the mortality
# predictions exactly, and calls JAGS only at the main looks, where a rule needs it.
suppressMessages(library(rjags))

MODEL <- "model {
  gamma ~ dnorm(0, 1 / 4)
  delta ~ dnorm(0, 1 / 100)
  theta ~ dnorm(0, 1)
  for (k in 1:K) {
    g[k] ~ dgamma(1 / 3, 1)
    tilted[k] <- g[k] * exp((k - 1) * theta)
  }
  logit(q[1]) <- gamma
  logit(q[2]) <- gamma + delta
  for (j in 1:2) { deaths[j] ~ dbin(q[j], known[j]) }
  control ~ dmulti(g, alive[1])
  treated ~ dmulti(tilted, alive[2])
}"

# counts: 2 rows (control, treated) of deaths, then survivors with 0, 1, ... free days.
posterior <- function(counts, burn_in, draws, thin = 1) {
  K <- ncol(counts) - 1
  data <- list(K = K, deaths = counts[, 1], known = rowSums(counts), alive = rowSums(counts[, -1]),
               control = counts[1, -1], treated = counts[2, -1])
  inits <- list(g = 10 * prop.table(colSums(counts[, -1]) + 1), theta = 0, gamma = -1, delta = 0,
                .RNG.name = "base::Mersenne-Twister", .RNG.seed = sample.int(1e9, 1))
  model <- jags.model(textConnection(MODEL), data, inits, n.adapt = burn_in, quiet = TRUE)
  chain <- jags.samples(model, c("q", "g", "theta"), draws * thin, thin = thin, progress.bar = "none")
  g <- t(chain$g[, , 1]); q <- t(chain$q[, , 1]); theta <- chain$theta[1, , 1]
  cells <- function(q, weights) cbind(q, (1 - q) * weights / rowSums(weights))
  list(cells(q[, 1], g), cells(q[, 2], g * exp(outer(theta, 0:(K - 1)))), theta = theta)
}

# A multinomial for each row of p.
multinomials <- function(n, p) {
  out <- p * 0; left <- rep_len(n, nrow(p)); mass <- rep(1, nrow(p))
  for (k in seq_len(ncol(p) - 1)) {
    out[, k] <- rbinom(nrow(p), left, pmin(1, p[, k] / pmax(mass, 1e-300)))
    left <- left - out[, k]; mass <- mass - p[, k]
  }
  out[, ncol(p)] <- left
  out
}

# A z for each row, with death scored as zero days.
wilcoxon_z <- function(control, treated) {
  score <- function(x) cbind(x[, 1] + x[, 2], x[, -(1:2), drop = FALSE])
  control <- score(control); treated <- score(treated); ties <- control + treated
  n0 <- rowSums(control); n1 <- rowSums(treated); n <- n0 + n1
  ranks <- ties %*% upper.tri(diag(ncol(ties))) + (ties + 1) / 2
  (rowSums(treated * ranks) - n1 * (n + 1) / 2) / sqrt(n0 * n1 / 12 * (n + 1 - rowSums(ties^3 - ties) / (n * (n - 1))))
}

primary_wins <- function(fit, counts, unknown, alpha) {
  complete <- function(j) sweep(multinomials(unknown[j], fit[[j]]), 2, counts[j, ], "+")
  wilcoxon_z(complete(1), complete(2)) > qnorm(1 - alpha)
}

mortality_z <- function(d0, n0, d1, n1) {
  p <- (d0 + d1) / (n0 + n1)
  ifelse(p > 0 & p < 1, (d0 / n0 - d1 / n1) / sqrt(p * (1 - p) * (1 / n0 + 1 / n1)), 0)
}

mortality_chance <- function(counts, unknown, alpha) {
  n <- rowSums(counts) + unknown
  arm <- lapply(1:2, function(j) {
    x <- 0:unknown[j]; a <- counts[j, 1] + 0.5; b <- sum(counts[j, -1]) + 0.5
    p <- exp(lchoose(unknown[j], x) + lbeta(a + x, b + unknown[j] - x) - lbeta(a, b))
    list(deaths = (counts[j, 1] + x)[p > 1e-12], p = p[p > 1e-12])
  })
  wins <- outer(arm[[1]]$deaths, arm[[2]]$deaths, function(a, b) mortality_z(a, n[1], b, n[2])) > qnorm(1 - alpha)
  sum(outer(arm[[1]]$p, arm[[2]]$p)[wins])
}

# d: the design file's fields. truth: each arm's cell probabilities.
simulate_trial <- function(d, truth) {
  arm <- rep(1:2, length.out = d$max_n); cell <- integer(d$max_n)
  for (j in 1:2) cell[arm == j] <- sample.int(ncol(truth), sum(arm == j), TRUE, truth[j, ])
  day <- cumsum(rexp(d$max_n, d$assumptions$accrual_per_month / (365.25 / 12)))
  count <- function(who) rbind(tabulate(cell[who & arm == 1], ncol(truth)), tabulate(cell[who & arm == 2], ncol(truth)))
  final <- function(n, early = FALSE) {
    x <- count(seq_along(arm) <= n)
    success <- if (early) mortality_z(x[1, 1], sum(x[1, ]), x[2, 1], sum(x[2, ])) > qnorm(1 - d$early_mortality$alpha)
               else wilcoxon_z(x[1, , drop = FALSE], x[2, , drop = FALSE]) > qnorm(1 - d$alpha$primary)
    c(n = n, success = unname(success))
  }
  for (n in c(d$early_mortality$looks, d$looks)) {
    counts <- count(day <= day[n] - d$endpoint$horizon)
    pending <- tabulate(arm[1:n]) - rowSums(counts); remaining <- tabulate(arm) - rowSums(counts)
    if (n %in% d$early_mortality$looks) {
      if (mortality_chance(counts, pending, d$early_mortality$alpha) > d$early_mortality$success) return(final(n, TRUE))
      next
    }
    fit <- posterior(counts, 2500, 2500)
    if (mean(primary_wins(fit, counts, remaining, d$alpha$primary)) < d$thresholds$futility) return(c(n = n, success = 0))
    if (mean(primary_wins(fit, counts, pending, d$alpha$primary)) > d$thresholds$success &&
        (mortality_chance(counts, pending, d$alpha$mortality) > d$thresholds$mortality_success ||
         mortality_chance(counts, remaining, d$alpha$mortality) < d$thresholds$bypass)) return(final(n))
  }
  final(d$max_n)
}
