# Neighbours from spdep's builders, as the position of every link in the matrix.

run <- function(case) {
  o <- case$options
  if (case$estimator %in% c("knn_weights", "distance_weights")) points <- as.matrix(read.csv(case$data$file)[c("x", "y")])
  if (case$estimator == "contiguity_weights") {
    map <- sf::st_read(case$data$file, quiet = TRUE)
    # GeoJSON without a system of its own is read as degrees, which these maps are not.
    if (sf::st_is_longlat(map)) map <- sf::st_set_crs(map, NA)
  }
  # spdep's own longitude-latitude distance is on an ellipsoid; through s2 it is on the sphere, like ours.
  if (identical(o$metric, "great_circle")) {
    suppressMessages(sf::sf_use_s2(TRUE))
    points <- sf::st_geometry(sf::st_as_sf(as.data.frame(points), coords = 1:2, crs = 4326))
  }
  nb <- switch(case$estimator,
    grid_weights = recorded(spdep::cell2nb(.(o$rows), .(o$columns), type = .(o$kind), torus = .(o$torus))),
    contiguity_weights = recorded(spdep::poly2nb(map, queen = .(o$kind != "rook"))),
    higher_order = recorded(spdep::nblag(read_listw(case$weights)$neighbours, .(o$order))),
    knn_weights = recorded(spdep::knn2nb(spdep::knearneigh(points, .(o$k)), sym = .(o$symmetric))),
    distance_weights = recorded(spdep::dnearneigh(points, 0, .(o$cutoff)))
  )
  if (case$estimator == "higher_order") nb <- if (o$cumulative) spdep::nblag_cumul(nb) else nb[[o$order]]
  w <- spdep::nb2mat(nb, style = "B", zero.policy = TRUE)
  if (identical(o$kind, "bishop")) w <- w - spdep::nb2mat(spdep::poly2nb(map, queen = FALSE), style = "B", zero.policy = TRUE)
  if (!is.null(o$power)) {
    decay <- lapply(spdep::nbdists(nb, points), function(d) d^-o$power)
    return(list(lag = as.numeric(spdep::nb2mat(nb, decay, style = "B", zero.policy = TRUE) %*% seq_along(nb))))
  }
  list(links = c(0, which(t(w) > 0)))
}
