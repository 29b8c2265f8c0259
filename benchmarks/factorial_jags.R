# The factorial design in R and JAGS, written from the published plan and sharing nothing with the package.
# To be a fair baseline it works on counts, draws the conjugate death rates in R, takes a short burn-in, and
# vectorizes the predictive step over draws.
source("goldilocks_jags.R")  # for multinomials()

PRIORS <- "
  shape ~ dpar(0.5, 1) T(, 100)
  beta ~ dexp(15)
  first ~ dgamma(3, 3)
  second ~ dgamma(3, 3)
  both ~ dgamma(10, 10)
  rate <- c(beta, beta * first, beta * second, beta * first * second * both)"

WHOLE_DAYS <- paste("model {", PRIORS, "
  for (j in 1:4) {
    F[j, 1] <- 0
    for (k in 1:H) { F[j, k + 1] <- pgamma(k, shape, rate[j]) }
    F[j, H + 2] <- 1
    days[j, ] ~ dmulti(F[j, 2:(H + 2)] - F[j, 1:(H + 1)] + 1e-15, alive[j])
  }
}")

run_jags <- function(text, data, counts, burn_in, draws, thin) {
  inits <- list(shape = 1.7, beta = 0.15, first = 1, second = 1, both = 1,
                .RNG.name = "base::Mersenne-Twister", .RNG.seed = sample.int(1e9, 1))
  model <- jags.model(textConnection(text), data, inits, n.adapt = burn_in, quiet = TRUE)
  chain <- jags.samples(model, c("shape", "rate"), draws * thin, thin = thin, progress.bar = "none")
  list(shape = chain$shape[1, , 1], rate = t(chain$rate[, , 1]), horizon = ncol(counts) - 2,
       death = sapply(1:4, function(j) rbeta(draws, 0.5 + counts[j, 1], 0.5 + sum(counts[j, -1]))))
}

# counts: 4 rows (arms) of deaths, then survivors with 0, 1, ... free days.
posterior <- function(counts, burn_in, draws, thin = 1) {
  data <- list(H = ncol(counts) - 2, days = counts[, ncol(counts):2], alive = rowSums(counts[, -1]))
  run_jags(WHOLE_DAYS, data, counts, burn_in, draws, thin)
}

medians <- function(fit) pmin(qgamma(pmin(0.5 / (1 - fit$death), 1), fit$shape) / fit$rate, fit$horizon)

lowest <- function(m) { best <- m == do.call(pmin, as.data.frame(m)); best / rowSums(best) }

allocation <- function(fit, enrolled, open) {
  m <- medians(fit)
  r <- prop.table(sqrt(colMeans(lowest(m)) * apply(m, 2, sd)) / enrolled)
  r <- r * (r >= 0.05) * open
  prop.table(if (sum(r) > 0) r else open)
}

cell_probabilities <- function(fit) lapply(1:4, function(j) {
  F <- cbind(0, pgamma(outer(fit$rate[, j], 1:fit$horizon), fit$shape), 1)
  cbind(fit$death[, j], (1 - fit$death[, j]) * (F[, -1] - F[, -ncol(F)])[, (fit$horizon + 1):1])
})

# arms: four matrices of counts, a row a trial. Returns z in favour of each level.
van_elteren <- function(arms) {
  arms <- lapply(arms, function(x) cbind(x[, 1] + x[, 2], x[, -(1:2), drop = FALSE]))
  stratum <- function(a, b) {
    ties <- a + b; n0 <- rowSums(a); n1 <- rowSums(b); n <- n0 + n1
    ranks <- ties %*% upper.tri(diag(ncol(ties))) + (ties + 1) / 2
    cbind((rowSums(b * ranks) - n1 * (n + 1) / 2) / (n + 1),
          n0 * n1 / 12 * (n + 1 - rowSums(ties^3 - ties) / (n * (n - 1))) / (n + 1)^2)
  }
  z <- function(s) s[, 1] / sqrt(s[, 2])
  first <- z(stratum(arms[[1]], arms[[2]]) + stratum(arms[[3]], arms[[4]]))
  second <- z(stratum(arms[[1]], arms[[3]]) + stratum(arms[[2]], arms[[4]]))
  cbind(-first, first, -second, second)
}

wins <- function(cells, counts, pending, future, shares, alpha) {
  new <- rmultinom(nrow(cells[[1]]), future, shares)
  van_elteren(lapply(1:4, function(j) sweep(multinomials(pending[j] + new[j, ], cells[[j]]), 2, counts[j, ], "+"))) >
    qnorm(1 - alpha)
}

simulate_trial <- function(d, truth) {
  day <- cumsum(rexp(d$max_n, d$assumptions$accrual_per_month / (365.25 / 12)))
  stratum <- sample(length(d$randomization$strata), d$max_n, TRUE)
  arm <- cell <- integer(d$max_n)
  for (s in unique(stratum)) {
    blocks <- lapply(sample(d$randomization$block_sizes, 50, TRUE), function(size) sample(rep(1:4, size / 4)))
    arm[stratum == s] <- unlist(blocks)[seq_len(sum(stratum == s))]
  }
  count <- function(n) unclass(table(factor(arm[1:n], 1:4), factor(cell[1:n], seq_len(ncol(truth)))))
  n <- 0; dropped <- rep(FALSE, 4); rival <- c(2, 1, 4, 3); limit <- d$thresholds
  for (known in c(d$looks, d$max_n)) {
    new <- (n + 1):sum(day <= day[known] + d$endpoint$horizon)
    if (n > 0) arm[new] <- sample(4, length(new), TRUE, shares)
    cell[new] <- vapply(arm[new], function(j) sample.int(ncol(truth), 1, prob = truth[j, ]), 1L)
    n <- max(new)
    if (n == d$max_n) break
    counts <- count(known); enrolled <- tabulate(arm[1:n], 4); pending <- enrolled - rowSums(counts)
    fit <- posterior(counts, 500, 2500); cells <- cell_probabilities(fit)
    now <- colMeans(wins(cells, counts, pending, 0, rep(1, 4), d$alpha$primary))
    drop <- (now > limit$success & !dropped & !dropped[rival])[rival]
    dropped <- dropped | drop; open <- !dropped & !dropped[rival]
    if (!any(open)) break
    shares <- allocation(fit, enrolled, 1 * !(dropped[c(1, 2, 1, 2)] | dropped[c(3, 3, 4, 4)]))
    at_max <- colMeans(wins(cells, counts, pending, d$max_n - n, shares, d$alpha$primary))
    if (all(at_max[open] < limit$futility)) break
    if (any(drop) && all((at_max < limit$futility_after_drop & at_max <= now + limit$gain)[open])) break
  }
  final <- count(n)
  c(n = n, success = any(van_elteren(lapply(1:4, function(j) final[j, , drop = FALSE])) > qnorm(1 - d$alpha$primary)))
}
