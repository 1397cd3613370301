# Styles and constants from spdep, and the interval from R's eigenvalues.

run <- function(case) {
  file <- case$weights$file
  if (endsWith(file, ".gwt")) {
    nb <- spdep::read.gwt2nb(file, region.id = 1:60)
    general <- attr(nb, "GeoDa")$dist
  } else {
    # spdep reads by its defaults only a file whose ids are the numbers 1 to n.
    nb <- spdep::read.gal(file, override.id = case$data$id %in% c("code", "fips"))
    general <- NULL
  }
  # spdep's "B" leaves general weights as they are, which this project calls "raw".
  style <- sub("raw", "B", case$options$style)
  listw <- recorded(spdep::nb2listw(nb, glist = if (.(case$options$style) != "B") general, style = .(style), zero.policy = TRUE))
  w <- spdep::listw2mat(listw)
  list(
    constants = unlist(spdep::spweights.constants(listw)[c("S0", "S1", "S2")]),
    lag = head(as.numeric(w %*% sqrt(seq_len(nrow(w)))), 8),
    interval = admissible(w),
    counts = c(links = sum(spdep::card(nb)), islands = sum(spdep::card(nb) == 0), components = spdep::n.comp.nb(nb)$nc)
  )
}
