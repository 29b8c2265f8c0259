# R's own tests of the patient tables on standard input. Arm 1 is the new one.
suppressMessages({library(survival); library(MASS)})
cases <- jsonlite::fromJSON(file("stdin"), simplifyDataFrame = FALSE)

tests <- list(
  binary = function(x) {
    found <- prop.test(rev(tapply(x$y, x$arm, sum)), rev(table(x$arm)), correct = FALSE)
    odds <- glm(y ~ arm, binomial, x, control = list(epsilon = 1e-12))
    ratio <- glm(y ~ arm, binomial("log"), x, control = list(epsilon = 1e-12))
    list(p = found$p.value, estimate = -diff(found$estimate), ci = found$conf.int,
         odds_ratio = exp(confint.default(odds)[2, ]), ratio = exp(confint.default(ratio)[2, ]))
  },
  continuous = function(x) {
    found <- t.test(x$y[x$arm == 1], x$y[x$arm == 0])
    list(p = found$p.value, estimate = -diff(found$estimate), ci = found$conf.int)
  },
  ordinal = function(x) {
    fit <- polr(factor(y) ~ arm, x, Hess = TRUE, control = list(reltol = 1e-15, maxit = 5000))
    half <- qnorm(0.975) * sqrt(vcov(fit)["arm", "arm"])
    list(p = wilcox.test(y ~ arm, x, exact = FALSE, correct = FALSE)$p.value, estimate = exp(coef(fit)),
         ci = exp(coef(fit) + c(-half, half)))
  },
  time_to_event = function(x) {
    fit <- coxph(Surv(abs(y), y > 0) ~ arm, x)
    list(p = pchisq(survdiff(Surv(abs(y), y > 0) ~ arm, x)$chisq, 1, lower.tail = FALSE), estimate = exp(coef(fit)),
         ci = exp(confint(fit))[1, ])
  }
)
tests$free_days <- tests$ordinal

found <- lapply(cases, function(case) suppressWarnings(tests[[case$kind]](data.frame(y = case$y, arm = case$arm))))
cat(jsonlite::toJSON(lapply(found, lapply, as.vector), auto_unbox = TRUE, digits = NA))
