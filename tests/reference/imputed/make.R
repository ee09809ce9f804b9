# Writes filled.csv and pooled.csv. Run it in this folder: Rscript make.R
# They were made with R 4.5.3 and mice 3.19.0, from the synthetic reference cohort.
suppressMessages({library(mice); library(sandwich); library(survival)})

set.seed(1)
d <- read.csv("../cohort/data.csv", stringsAsFactors = TRUE)
done <- !is.na(d$y)
holes <- c("age", "bp1", "y")
where <- matrix(FALSE, nrow(d), ncol(d), dimnames = list(NULL, names(d)))
for (name in holes) {
  where[, name] <- done & runif(nrow(d)) < 0.2
  d[where[, name], name] <- NA
}
used <- c(holes, "region", "bp0", "crp0", "diabetes0", "a0", "a1", "a2", "bp2", "died")
imp <- mice(d[done, used], m = 5, printFlag = FALSE)
tables <- lapply(1:5, function(i) { d[done, holes] <- complete(imp, i)[holes]; d })

# Only the rows with a hole are stored; the imputation 0 shows where the holes are.
stack <- do.call(rbind, Map(function(table, i) {
  cbind(.imp = i, table[rowSums(where) > 0, c("id", holes)])
}, c(list(d), tables), 0:5))
write.csv(stack, "filled.csv", row.names = FALSE, na = "", quote = FALSE)

weighted <- function(d) {
  d$w <- 1
  ratio <- function(outcome, short, long, rows) {
    chance <- function(terms) {
      p <- fitted(glm(reformulate(terms, outcome), binomial, d[rows, ], epsilon = 1e-12))
      ifelse(d[rows, outcome] == 1, p, 1 - p)
    }
    d$w[rows] <<- d$w[rows] * chance(short) / chance(c(short, long))
  }
  past <- "1"; known <- c("age", "region"); here <- rep(TRUE, nrow(d))
  for (t in 0:2) {
    if (t > 0) {
      ratio(paste0("c", t), past, known, here)
      here <- here & d[[paste0("c", t)]] %in% 0
    }
    known <- c(known, paste0(c("bp", "crp", "diabetes"), t))
    ratio(paste0("a", t), past, known, here)
    past <- c(past, paste0("a", t))
  }
  transform(d[here, ], cumulative = a0 + a1 + a2, site = id %% 12)
}

terms_of <- function(model, beta, cov, dfcom) {
  data.frame(model, term = names(beta), estimate = beta, std.error = sqrt(diag(cov)), dfcom)
}

analysed <- function(d) {
  d <- weighted(d)
  linear <- lm(y ~ cumulative + age, d, weights = w)
  logistic <- glm(y ~ a0 + a1 + a2, quasibinomial, d, weights = w, epsilon = 1e-12)
  cox <- coxph(Surv(days, died) ~ cumulative + age, d, weights = w, robust = TRUE)
  cov <- vcovHC(logistic, "HC0")

  x <- rbind(never = c(1, 0, 0, 0), always = 1)
  p <- plogis(drop(x %*% coef(logistic)))
  slope <- x * p * (1 - p)
  value <- c(p, difference = diff(unname(p)), ratio = diff(log(unname(p))),
             `odds ratio` = diff(qlogis(unname(p))))
  slope <- rbind(slope, diff(slope), diff(slope / p), diff(x))

  kept <- d[d$cumulative %in% c(0, 3), ]
  curves <- survfit(Surv(days, died) ~ cumulative, kept, weights = w, id = id, robust = TRUE)
  at <- summary(curves, times = 30)
  risk <- c(never = 1 - at$surv[1], always = 1 - at$surv[2], difference = -diff(at$surv))

  rbind(
    terms_of("linear", coef(linear), vcovHC(linear, "HC0"), mice:::get.dfcom(linear)),
    terms_of("clustered", coef(linear), vcovCL(linear, d$site, type = "HC1"), 11),
    terms_of("logistic", coef(logistic), cov, mice:::get.dfcom(logistic)),
    terms_of("cox", coef(cox), vcov(cox), mice:::get.dfcom(cox)),
    terms_of("regimes", value, slope %*% cov %*% t(slope), mice:::get.dfcom(logistic)),
    terms_of("curves", risk, diag(c(at$std.err^2, sum(at$std.err^2))), nrow(kept) - 2)
  )
}

each <- do.call(rbind, lapply(tables, analysed))
pooled <- do.call(rbind, lapply(split(each, each$model), function(own) {
  found <- pool.table(own[c("term", "estimate", "std.error")], dfcom = own$dfcom[1], type = "all")
  with(found, data.frame(
    model = own$model[1], term, estimate, se = std.error, lower = conf.low, upper = conf.high,
    p = p.value, df, fmi
  ))
}))
write.csv(pooled, "pooled.csv", row.names = FALSE, quote = FALSE)
