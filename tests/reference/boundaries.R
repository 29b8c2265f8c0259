# Writes rpact's boundaries for random designs. From the top of the checkout: Rscript tests/reference/boundaries.R
suppressMessages(library(rpact))
set.seed(1)
kinds <- c(obrien_fleming = "asOF", pocock = "asP", hwang_shih_decani = "asHSD")
designs <- lapply(1:60, function(i) {
  t <- c(sort(sample(seq(0.2, 0.9, 0.05), sample(1:4, 1))), if (i %% 6 == 0) 0.99, 1)
  d <- list(information = t, alpha = sample(c(0.01, 0.025, 0.05, 0.1), 1), sides = sample(1:2, 1),
            spending = sample(names(kinds), 1), gamma = round(runif(1, -5, 2), 1))
  d$z <- suppressWarnings(getDesignGroupSequential(informationRates = t, alpha = d$alpha, sided = d$sides,
    typeOfDesign = kinds[[d$spending]], gammaA = if (d$spending == "hwang_shih_decani") d$gamma else NA_real_,
    tolerance = 1e-10))$criticalValues
  d
})
binding <- getDesignGroupSequential(informationRates = 1:4 / 4, alpha = 0.025, typeOfDesign = "asOF",
  futilityBounds = c(-6, sqrt(2:3 / 4) * (qnorm(0.975) + qnorm(0.2) * sqrt(2:1 / 4))), bindingFutility = TRUE)
out <- list(rpact = as.character(packageVersion("rpact")), designs = designs, binding = binding$criticalValues)
writeLines(jsonlite::toJSON(out, auto_unbox = TRUE, digits = NA), "tests/reference/boundaries.json")
