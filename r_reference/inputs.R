# Writes the input files that R and Python both read. fixtures/README.md credits their sources.

# spData has shapefiles before 2.3.4, and GeoPackages from then on.
shapes <- function(name) sf::st_read(system.file("shapes", paste0(name, c(".shp", ".gpkg")), package = "spData")[1], quiet = TRUE)

with_islands <- function(nb, islands) {
  lapply(seq_along(nb), function(i) if (i %in% islands) integer() else setdiff(nb[[i]], islands))
}

write_inputs <- function(folder, studies) {
  suppressMessages(sf::sf_use_s2(FALSE))
  table <- function(data, name) write.csv(data, file.path(folder, paste0(name, ".csv")), row.names = FALSE)
  gal <- function(nb, ids, name) {
    lines <- vapply(seq_along(nb), function(i) {
      others <- ids[nb[[i]]]
      sprintf("%s %d\n%s", ids[i], length(others), paste(others, collapse = " "))
    }, "")
    writeLines(c(sprintf("0 %d %s id", length(nb), name), lines), file.path(folder, paste0(name, ".gal")))
  }
  nearest <- function(points, k) spdep::knn2nb(spdep::knearneigh(as.matrix(points), k))
  # Every data set gets nearest neighbours, and a copy of its contiguity in which two units are islands.
  kinds <- function(name, ids, contiguity, points, k = 3) {
    gal(contiguity, ids, name)
    gal(nearest(points, k), ids, paste0(name, "_knn"))
    gal(with_islands(contiguity, c(2, length(ids) - 1)), ids, paste0(name, "_island"))
  }
  study <- function(name, file) file.path(studies, name, file)
  links <- function(name, file) spdep::read.gal(study(name, file), override.id = TRUE)

  columbus <- read.csv(study("harviani2008", "columbus.csv"))
  kinds("columbus", columbus$POLYID, links("harviani2008", "queen.gal"), columbus[c("X", "Y")])
  # The same links with their records in the order 1, 10, 11, which spdep places by number.
  lines <- readLines(file.path(folder, "columbus.gal"))
  records <- matrix(lines[-1], 2)[, order(as.character(columbus$POLYID), method = "radix")]
  writeLines(c(lines[1], records), file.path(folder, "columbus_shuffled.gal"))
  java <- read.csv(study("yasin2020", "central_java.csv"))
  java <- java[order(java$code), ]
  kinds("java", java$code, links("yasin2020", "queen.gal"), scale(java[c("PA", "PHBSP")]))

  sids <- shapes("sids")
  table(with(sids, data.frame(
    fips = FIPSNO, deaths74 = round(1000 * SID74 / BIR74, 4), deaths79 = round(1000 * SID79 / BIR79, 4),
    nonwhite74 = round(NWBIR74 / BIR74, 4), nonwhite79 = round(NWBIR79 / BIR79, 4), births74 = BIR74,
    births79 = BIR79, lon = lon, lat = lat
  )), "carolina")
  kinds("carolina", sids$FIPSNO, spdep::poly2nb(sids), cbind(sids$lon, sids$lat))

  sales <- spData::baltimore[c("STATION", "PRICE", "NROOM", "AGE", "SQFT", "LOTSZ", "CITCOU", "X", "Y")]
  sales$side <- cut(sales$X, 3, labels = c("west", "centre", "east"))
  table(sales, "baltimore")
  kinds("baltimore", sales$STATION, spdep::make.sym.nb(nearest(sales[c("X", "Y")], 5)), sales[c("X", "Y")], 4)

  tracts <- cbind(id = 1:506, spData::boston.c[c("CMEDV", "CRIM", "RM", "LSTAT", "NOX")])
  table(tracts, "boston")
  kinds("boston", tracts$id, spData::boston.soi, spData::boston.utm, 4)

  states <- spData::us_states
  states$NAME <- toupper(gsub(" ", "_", states$NAME))
  states <- states[order(states$NAME, method = "radix"), ]
  states <- states[states$NAME != "DISTRICT_OF_COLUMBIA", ]
  data("Produc", "Cigar", package = "plm", envir = environment())
  Produc$state <- sub("TENNESSE$", "TENNESSEE", Produc$state)
  table(Produc[c("state", "year", "gsp", "pcap", "pc", "emp", "unemp")], "produc")
  centres <- suppressWarnings(sf::st_coordinates(sf::st_centroid(sf::st_geometry(states))))
  kinds("produc", states$NAME, suppressMessages(spdep::poly2nb(states)), centres)
  Cigar$state <- unique(read.csv(study("avidati2009", "cigarette.csv"))$state)[factor(Cigar$state)]
  table(Cigar[Cigar$year >= 83, c("state", "year", "sales", "price", "ndi", "cpi")], "cigar")
  ntb <- as.matrix(read.csv(study("muhtasib2015", "queen_printed.csv"), row.names = 1))
  gal(spdep::mat2listw(ntb)$neighbours, gsub(" ", "_", rownames(ntb)), "ntb")

  maps <- list(columbus = shapes("columbus")["POLYID"], carolina = sids["FIPSNO"], eire = shapes("eire")["names"])
  for (name in names(maps)) {
    file <- file.path(folder, paste0(name, ".geojson"))
    unlink(file)
    sf::st_write(maps[[name]], file, quiet = TRUE, layer_options = "COORDINATE_PRECISION=6")
  }

  set.seed(20200101)
  points <- data.frame(id = 1:60, x = round(runif(60, 105, 115), 5), y = round(runif(60, -9, -5), 5))
  table(points, "points")
  band <- spdep::dnearneigh(as.matrix(points[-1]), 0, 2)
  inverse <- lapply(spdep::nbdists(band, as.matrix(points[-1])), function(d) signif(1 / d, 8))
  writeLines(
    c("0 60 points id", paste(rep(1:60, lengths(band)), unlist(band), unlist(inverse))),
    file.path(folder, "points.gwt")
  )

  grid <- spdep::cell2nb(6, 6, type = "queen")
  gal(grid, 1:36, "grid")
  w <- spdep::nb2mat(grid)
  x <- matrix(rnorm(36 * 4), 36, dimnames = list(NULL, paste0("x", 1:4)))
  shocks <- matrix(rnorm(36 * 3), 36) %*% chol(0.5 + diag(0.5, 3))
  y <- sapply(1:3, function(g) {
    solve(diag(36) - c(0.5, 0.2, -0.3)[g] * w, 1 + 2 * x[, g] - x[, 4] + solve(diag(36) - 0.3 * w, shocks[, g]))
  })
  table(data.frame(id = 1:36, round(x, 5), y = round(y, 5)), "system")

  # Resampling indices, from 0, shared with Python: 19 replicates, 4 levels, enough columns for every bootstrap case.
  write.table(matrix(sample(0:9999, 19 * 4 * 276, TRUE), 19 * 4), file.path(folder, "draws.txt"),
    row.names = FALSE, col.names = FALSE
  )

  # Squares of 100 m, which lie 0, 4 or 40 mm from the next
  edges <- cumsum(c(0, 100 + c(0, 0.004, 0.04)))
  square <- function(x, y) sf::st_polygon(list(cbind(4e5 + x + c(0, 100, 100, 0, 0), 92e5 + y + c(0, 0, 100, 100, 0))))
  parcels <- sf::st_sf(id = 1:16, geometry = sf::st_sfc(Map(square, rep(edges, 4), rep(edges, each = 4)), crs = 32749))
  unlink(file.path(folder, "parcels.geojson"))
  sf::st_write(parcels, file.path(folder, "parcels.geojson"), quiet = TRUE, layer_options = "COORDINATE_PRECISION=3")

  # Categories whose first in the dictionary is not the first by code point
  table(cbind(columbus[c("POLYID", "CRIME", "INC")], island = rep_len(c("Jawa", "bali", "Sumatra"), 49)), "cased")

  # Enough units for the sparse methods
  set.seed(3000)
  places <- cbind(runif(3000), runif(3000))
  knn <- nearest(places, 4)
  gal(spdep::make.sym.nb(knn), 1:3000, "towns")
  gal(knn, 1:3000, "towns_knn")
  spread <- function(values, share) Reduce(function(y, i) values + share * spdep::lag.listw(spdep::nb2listw(knn), y), 1:60, values)
  x <- cbind(x1 = spread(rnorm(3000), 0.5), x2 = rexp(3000))
  table(data.frame(id = 1:3000, round(x, 3), y = round(spread(drop(1 + x %*% c(1, -2)) + spread(rt(3000, 8), 0.3), 0.5), 3)), "towns")
}
