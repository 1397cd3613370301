# A system as dense matrices: plain R written for this project.

dense_system <- function(case) {
  listw <- read_listw(case$weights)
  data <- read_data(case, listw)
  frames <- lapply(case$data$formulas, function(f) model.frame(as.formula(f), data))
  blocks <- lapply(frames, function(frame) model.matrix(terms(frame), data))
  x <- as.matrix(Matrix::bdiag(blocks))
  y <- as.numeric(sapply(frames, model.response))
  w <- unname(spdep::listw2mat(listw))
  m <- if (is.null(case$m)) w else unname(spdep::listw2mat(read_listw(case$m)))
  n <- nrow(w)
  size <- length(frames)
  filter <- function(values, w) diag(n * size) - diag(values, size) %x% w
  # The likelihood at (all rho, all lambda), with beta and Sigma from iterated GLS.
  profile <- function(p) {
    a <- filter(p[1:size], w)
    b <- filter(p[-(1:size)], m)
    columns <- b %*% cbind(x, a %*% y)
    sigma <- diag(size)
    for (i in 1:500) {
      whitened <- apply(columns, 2, function(column) matrix(column, n) %*% solve(chol(sigma)))
      beta <- qr.coef(qr(whitened[, -ncol(columns)]), whitened[, ncol(columns)])
      e <- matrix(columns %*% c(-beta, 1), n)
      previous <- sigma
      sigma <- crossprod(e) / n
      if (max(abs(sigma / previous - 1)) < 1e-11) break
    }
    jacobian <- sum(sapply(1:size, function(g) logdet(diag(n) - p[g] * w) + logdet(diag(n) - p[size + g] * m)))
    list(beta = beta, sigma = sigma, llf = jacobian - n / 2 * (size * (log(2 * pi) + 1) + logdet(sigma)))
  }
  # The score and Fisher's information of y ~ N(mean, V) in (all rho, all lambda, Sigma, beta).
  fisher <- function(p) {
    at <- profile(p)
    upper <- upper.tri(at$sigma, diag = TRUE)
    moments <- function(q) {
      sigma <- at$sigma * 0
      sigma[upper] <- q[-(1:(2 * size))]
      root <- solve(filter(q[size + 1:size], m) %*% filter(q[1:size], w))
      c(solve(filter(q[1:size], w), x %*% at$beta), root %*% ((sigma + t(sigma) - diag(diag(sigma))) %x% diag(n)) %*% t(root))
    }
    point <- c(p, at$sigma[upper])
    rows <- seq_along(y)
    derivatives <- numDeriv::jacobian(moments, point, method.args = list(r = 2, d = 1e-5, eps = 1e-5))
    precision <- solve(matrix(moments(point)[-rows], length(y)), tol = 0)
    gap <- precision %*% (y - moments(point)[rows])
    of_mean <- cbind(derivatives[rows, ], solve(filter(p[1:size], w), x))
    changes <- lapply(seq_along(point), function(i) matrix(derivatives[-rows, i], length(y)))
    scaled <- lapply(changes, function(change) precision %*% change)
    information <- t(of_mean) %*% precision %*% of_mean
    first <- seq_along(point)
    information[first, first] <- information[first, first] + sapply(scaled, function(a) sapply(scaled, function(b) sum(a * t(b)) / 2))
    score <- crossprod(of_mean, gap)[first] + sapply(first, function(i) (t(gap) %*% changes[[i]] %*% gap - sum(diag(scaled[[i]]))) / 2)
    list(score = score, information = information)
  }
  free_in <- function(spatial) which(rep(c(spatial %in% c("lag", "both"), spatial %in% c("error", "both")), each = size))
  maximise <- function(spatial) {
    free <- free_in(spatial)
    whole <- function(values) replace(numeric(2 * size), free, values)
    limits <- 0.999 * cbind(matrix(admissible(w), 2, size), matrix(admissible(m), 2, size))[, free]
    height <- function(values) profile(whole(values))$llf
    # With both terms, each equation is started on either side of the ridge along which rho and lambda trade places.
    sides <- if (spatial == "both") as.matrix(expand.grid(rep(list(c(-0.5, 0.5)), size))) else matrix(0.2, 1, size)
    starts <- cbind(sides, -sides)[, seq_along(free), drop = FALSE]
    peaks <- apply(starts, 1, function(start) stats::nlminb(start * limits[2, ], function(v) -height(v), lower = limits[1, ], upper = limits[2, ]))
    whole(polished(height, peaks[[which.min(sapply(peaks, `[[`, "objective"))]]$par, limits[1, ], limits[2, ]))
  }
  environment()
}
