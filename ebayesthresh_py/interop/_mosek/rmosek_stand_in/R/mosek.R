# Flatten the problem to plain vectors, and hand it to the solver that Python has registered.
mosek <- function(problem, opts = list()) {
  entries <- function(m) {
    m <- methods::as(methods::as(Matrix::Matrix(m, sparse = TRUE), "generalMatrix"), "CsparseMatrix")
    list(row = m@i, starts = m@p, value = as.numeric(m@x), size = nrow(m))
  }
  cones <- problem$cones
  if (is.null(cones)) {
    cones <- matrix(list(), 3, 0)
    problem$F <- matrix(0, 0, length(problem[["c"]]))
  }
  stopifnot(all(unlist(cones[2, ]) == 3))
  flat <- list(
    cost = as.numeric(problem[["c"]]) * if (problem$sense == "max") -1 else 1,
    low = as.numeric(problem$bx[1, ]), high = as.numeric(problem$bx[2, ]),
    rows = entries(problem$A),
    row_low = as.numeric(problem$bc[1, ]), row_high = as.numeric(problem$bc[2, ]),
    cone_rows = entries(problem$F),
    cone_offset = as.numeric(problem[["g"]]),
    cone_type = as.character(unlist(cones[1, ])),
    cone_power = vapply(cones[3, ], function(p) if (length(p)) p[1] / sum(p) else 0.5, 0,
                        USE.NAMES = FALSE)
  )
  solution <- getOption("ebayesthresh_py.conic_solver")(flat)
  if (!is.null(solution$error)) stop(solution$error)
  list(response = list(code = 0, msg = "Solved by the stand-in"), sol = list(itr = solution, bas = solution))
}
