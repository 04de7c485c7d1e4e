# Flatten the problem to plain vectors, and hand it to the solver that Python has registered.
mosek <- function(problem, opts = list()) {
  refuse <- function(...) stop("the stand-in for Rmosek does not implement ", ..., call. = FALSE)
  # The settings of MOSEK's own search, and a point to start from, cannot change the optimum.
  known <- c("sense", "c", "c0", "qobj", "A", "bc", "bx", "F", "g", "cones", "dparam", "iparam", "sparam", "sol")
  problem <- Filter(length, problem)
  if (length(unknown <- setdiff(names(problem), known))) refuse("the field ", toString(unknown))
  sense <- match(tolower(problem[["sense"]]), c("min", "minimize", "max", "maximize"))
  if (!isTRUE(sense > 0)) refuse("a sense other than min or max")
  sign <- if (sense > 2) -1 else 1
  size <- length(problem[["c"]])
  entries <- function(m) {
    if (is.null(m)) m <- matrix(0, 0, size)
    if (is.list(m)) m <- Matrix::sparseMatrix(m$i, m$j, x = m$v, dims = c(max(m$nrow, m$i), size))
    m <- methods::as(methods::as(Matrix::Matrix(m, sparse = TRUE), "generalMatrix"), "CsparseMatrix")
    if (ncol(m) != size) stop("a matrix of the problem does not have a column for each variable")
    list(row = m@i, starts = m@p, value = as.numeric(m@x), size = nrow(m))
  }
  cones <- problem[["cones"]]
  if (is.null(cones)) cones <- matrix(list(), 3, 0)
  if (ncol(cones) && is.null(problem[["F"]])) refuse("cones without the field F")
  if (nrow(cones) == 2) cones <- rbind(cones, list(NULL))
  if (any(unlist(cones[2, ]) != 3)) refuse("cones whose dimension is not 3")
  quadratic <- problem[["qobj"]]
  is_triplets <- is.list(quadratic) && setequal(names(quadratic), c("i", "j", "v")) && length(unique(lengths(quadratic))) == 1
  if (!is.null(quadratic) && !is_triplets) stop("qobj must be a list of i, j and v, of one length")
  if (any(quadratic$i < quadratic$j)) stop("qobj must hold only the lower triangle")
  flat <- list(
    cost = sign * as.numeric(problem[["c"]]),
    low = as.numeric(problem[["bx"]][1, ]), high = as.numeric(problem[["bx"]][2, ]),
    rows = entries(problem[["A"]]),
    row_low = as.numeric(problem[["bc"]][1, ]), row_high = as.numeric(problem[["bc"]][2, ]),
    cone_rows = entries(problem[["F"]]),
    cone_offset = if (is.null(problem[["g"]])) numeric(3 * ncol(cones)) else as.numeric(problem[["g"]]),
    cone_type = sub("^MSK_CT_", "", toupper(as.character(unlist(cones[1, ])))),
    cone_power = vapply(cones[3, ], function(p) if (length(p)) p[1] / sum(p) else 0.5, 0,
                        USE.NAMES = FALSE)
  )
  if (length(quadratic$v)) {
    flat$quadratic <- entries(list(i = quadratic$i, j = quadratic$j, v = sign * quadratic$v, nrow = size))
  }
  found <- getOption("ebayesthresh_py.conic_solver")(flat)
  if (!is.null(found$error)) stop(found$error)
  # As in MOSEK, the multipliers of a maximum are negative.
  duals <- lapply(found[c("slc", "suc", "slx", "sux")], function(values) sign * values)
  solution <- c(found[c("solsta", "prosta", "xx", "xc")], duals)
  solution$pobjval <- sign * found$cost + sum(problem[["c0"]])
  strict <- function(...) structure(list(...), class = "stand_in_solution")
  # An interior point is no basic solution, but its status is the same.
  solutions <- strict(itr = do.call(strict, solution), bas = strict(solsta = found$solsta, prosta = found$prosta))
  list(response = list(code = 0, msg = "Solved by the stand-in"), sol = solutions)
}

# A field that is not here would be NULL, which sums to 0.
`$.stand_in_solution` <- `[[.stand_in_solution` <- function(x, name, ...) {
  value <- unclass(x)[[name, exact = FALSE]]
  if (is.null(value)) stop("the stand-in for Rmosek does not implement the result ", name, call. = FALSE)
  value
}
