# rpact's critical values for each list of getDesignGroupSequential's arguments on standard input.
suppressMessages(library(rpact))
cases <- jsonlite::fromJSON(file("stdin"), simplifyDataFrame = FALSE)
critical <- function(case) do.call(getDesignGroupSequential, c(case, tolerance = 1e-10))$criticalValues
cat(jsonlite::toJSON(lapply(cases, critical), digits = NA))
