# The published overlap, by R's own density() and integrate(). studies/paper_misses.py calls this.
# Standard input holds tables of doubles: the numbers of rows and columns, then the columns
# themselves, which are the treatment, the weight and the covariates.
# Each table gives one line: 1 - overlap for each covariate, or NaN where the integral fails.
input <- file("stdin", "rb")

not_shared <- function(x, a, w) {
  limits <- spatstat.geom::weighted.quantile(x, w, c(0.05, 0.95))
  curves <- lapply(split(seq_along(x), a), function(own) {
    approxfun(density(x[own], weights = prop.table(w[own]), from = limits[1], to = limits[2]))
  })
  lower <- function(at) pmin(curves[[1]](at), curves[[2]](at))
  area <- try(integrate(lower, limits[1], limits[2], subdivisions = 500), silent = TRUE)
  if (inherits(area, "try-error")) NaN else 1 - area$value
}

while (length(size <- readBin(input, "double", 2))) {
  table <- matrix(readBin(input, "double", prod(size)), size[1])
  cat(apply(table[, -(1:2)], 2, not_shared, as.integer(table[, 1]), table[, 2]), "\n")
}
