# Adjusted and stratified comparisons, on data sets that R ships and on random ones. Each case is written out as JSON,
# with its patients. Arm "0" is the control, and each estimate is that of arm "1".
suppressPackageStartupMessages({library(MASS); library(survival); library(lme4); library(jsonlite)})
set.seed(27)
cases <- list()
add <- function(name, kind, data, estimate, se, z = NULL, adjust = NULL, stratify = NULL, endpoint = NULL) {
  cases[[name]] <<- list(kind = kind, data = data, estimate = unname(estimate), se = unname(se), z = unname(z),
                         adjust = I(as.character(adjust)), stratify = I(as.character(stratify)), endpoint = endpoint)
}
terms_of <- function(data, left) {
  names <- setdiff(names(data), c("outcome", "time", "event", "stratum", "site"))
  reformulate(c(names, if ("site" %in% names(data)) "(1 | site)"), left)
}
others <- function(data) setdiff(names(data), c("arm", "outcome", "time", "event", "stratum"))
from_fit <- function(name, kind, data, fit, ...) {
  row <- coef(summary(fit))["arm1", ]
  add(name, kind, data, row[1], sqrt(vcov(fit)["arm1", "arm1"]), adjust = others(data), ...)
}

logistic <- function(name, data) {
  odds <- list(effect = "odds_ratio")
  if ("site" %in% names(data)) {
    return(from_fit(name, "binary", data, glmer(terms_of(data, "outcome"), data, binomial), endpoint = odds))
  }
  fit <- glm(terms_of(data, "outcome"), binomial, data, control = list(epsilon = 1e-13))
  from_fit(name, "binary", data, fit, endpoint = odds)
  # Standardized risks, with the sandwich of the stacked estimating equations by numerical derivatives.
  x <- model.matrix(fit)
  matrices <- lapply(c("0", "1"), function(level) {
    data$arm <- factor(level, levels(data$arm))
    model.matrix(terms(fit), data)
  })
  equations <- function(p) {
    b <- p[-(1:2)]
    cbind(plogis(matrices[[1]] %*% b) - p[1], plogis(matrices[[2]] %*% b) - p[2], x * c(data$outcome - plogis(x %*% b)))
  }
  p <- c(sapply(matrices, function(m) mean(plogis(m %*% coef(fit)))), coef(fit))
  bread <- solve(sapply(seq_along(p), function(j) {
    step <- 1e-7 * (seq_along(p) == j)
    colSums(equations(p + step) - equations(p - step)) / 2e-7
  }))
  v <- (bread %*% crossprod(equations(p)) %*% t(bread))[1:2, 1:2] * nrow(x) / (nrow(x) - 1)
  for (effect in c("difference", "ratio")) {
    slope <- if (effect == "ratio") c(-1, 1) / p[1:2] else c(-1, 1)
    add(paste(name, effect), "binary", data, if (effect == "ratio") log(p[2] / p[1]) else p[2] - p[1],
        sqrt(c(slope %*% v %*% slope)), adjust = others(data), endpoint = list(effect = effect))
  }
}
mantel_haenszel <- function(name, data) {
  found <- mantelhaen.test(table(data$arm, data$outcome, data$stratum), correct = FALSE)
  add(name, "binary", data, log(found$estimate), diff(log(found$conf.int)) / 2 / qnorm(0.975),
      sign(log(found$estimate)) * sqrt(found$statistic), stratify = "stratum", endpoint = list(effect = "odds_ratio"))
}
linear <- function(name, data) {
  fit <- if ("site" %in% names(data)) lmer(terms_of(data, "outcome"), data) else lm(terms_of(data, "outcome"), data)
  from_fit(name, "continuous", data, fit, endpoint = list(variance = "pooled"))
}
ordinal <- function(name, data) {
  fit <- polr(terms_of(data, "factor(outcome)"), data, Hess = TRUE, control = list(reltol = 1e-14))
  from_fit(name, "ordinal", data, fit)
}
cox <- function(name, data) {
  formula <- terms_of(data, "Surv(time, event)")
  stratified <- "stratum" %in% names(data)
  fit <- coxph(if (stratified) update(formula, . ~ . + strata(stratum)) else formula, data)
  z <- NULL
  if (stratified && !length(others(data))) {
    z <- sign(coef(fit)) * sqrt(survdiff(Surv(time, event) ~ arm + strata(stratum), data)$chisq)
  }
  add(name, "time_to_event", data, coef(fit)["arm1"], sqrt(vcov(fit)["arm1", "arm1"]), z, others(data),
      if (stratified) "stratum")
}
arms <- function(x) factor(as.integer(factor(x)) - 1)

logistic("birthwt", with(birthwt, data.frame(arm = arms(smoke), outcome = low, lwt, age, race = factor(race))))
mantel_haenszel("birthwt, by race", with(birthwt, data.frame(arm = arms(smoke), outcome = low, stratum = factor(race))))
logistic("bacteria", with(bacteria, data.frame(arm = arms(ap), outcome = as.integer(y == "y"), week, site = ID)))
linear("anorexia", with(anorexia, data.frame(arm = arms(Treat), outcome = Postwt, Prewt)))
linear("nlschools", with(nlschools, data.frame(arm = arms(COMB), outcome = lang, IQ, site = class)))
ordinal("housing", with(housing[rep(seq_len(nrow(housing)), housing$Freq), ],
                        data.frame(arm = arms(Cont), outcome = as.integer(Sat) - 1, Infl, Type)))
cox("veteran", with(veteran, data.frame(arm = arms(trt), time, event = status, karno, celltype)))
cox("veteran, by cell", with(veteran, data.frame(arm = arms(trt), time, event = status, stratum = celltype)))
cox("colon", with(subset(colon, etype == 2), data.frame(arm = arms(rx), time, event = status, age, stratum = factor(extent))))

for (number in 1:4) {
  n <- c(90, 250, 600, 1500)[number]
  base <- data.frame(arm = factor(sample(0:(1 + number %% 2), n, TRUE, seq_len(2 + number %% 2))),
                     x = rnorm(n, 2020, 3), ward = factor(sample(letters[1:(1 + 2 * number)], n, TRUE)))
  site <- factor(sample(15, n, TRUE))
  shift <- with(base, -0.4 * (arm == "1") + 0.25 * (x - 2020) + rnorm(9, 0, 0.5)[ward] + rnorm(15, 0, 0.6)[site])
  name <- function(what) paste("random", what, number)
  flags <- cbind(base, outcome = rbinom(n, 1, plogis(shift - 0.5)))
  numbers <- cbind(base, outcome = 1000 + 5 * (shift + rnorm(n)))
  days <- ceiling(20 * rexp(n, exp(shift)))
  times <- cbind(base, time = pmin(days, 28), event = as.integer(days <= 28))
  logistic(name("logistic"), transform(flags, x = x - 2020))
  logistic(name("mixed logistic"), cbind(transform(flags, x = (x - 2020) / 3), site))
  pair <- droplevels(subset(flags, arm != "2"))
  mantel_haenszel(name("Mantel-Haenszel"), with(pair, data.frame(arm, outcome, stratum = ward)))
  linear(name("linear"), numbers)
  linear(name("mixed linear"), cbind(numbers, site))
  ordinal(name("ordinal"), cbind(transform(base, x = x - 2020), outcome = findInterval(shift + rlogis(n), -2:2)))
  cox(name("Cox"), times)
  cox(name("log-rank"), with(droplevels(subset(times, arm != "2")), data.frame(arm, time, event, stratum = ward)))
}
cat(toJSON(cases, dataframe = "columns", auto_unbox = TRUE, digits = NA, null = "null", factor = "string"))
