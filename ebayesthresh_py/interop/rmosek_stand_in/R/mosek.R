# Flatten the problem to plain vectors, and hand it to the solver that Python has registered.
mosek <- function(problem, opts = list()) {
  entries <- function(m) {
    m <- methods::as(methods::as(Matrix::Matrix(m, sparse = TRUE), "generalMatrix"), "TsparseMatrix")
    list(row = m@i, column = m@j, value = as.numeric(m@x), size = nrow(m))
  }
  flat <- list(
    cost = as.numeric(problem[["c"]]) * if (problem$sense == "max") -1 else 1,
    rows = entries(problem$A),
    row_low = as.numeric(problem$bc[1, ]), row_high = as.numeric(problem$bc[2, ]),
    low = as.numeric(problem$bx[1, ]), high = as.numeric(problem$bx[2, ])
  )
  if (!is.null(problem$cones)) {
    stopifnot(all(unlist(problem$cones[2, ]) == 3))
    flat$cone_rows <- entries(problem$F)
    flat$cone_offset <- as.numeric(problem$g)
    flat$cone_type <- unname(unlist(problem$cones[1, ]))
    flat$cone_power <- vapply(problem$cones[3, ], function(p) if (length(p)) p[1] / sum(p) else 0.5, 0,
                              USE.NAMES = FALSE)
  }
  solution <- getOption("ebayesthresh_py.conic_solver")(flat)
  if (!is.null(solution$error)) stop(solution$error)
  list(response = list(code = 0, msg = "Solved by Clarabel"), sol = list(itr = solution, bas = solution))
}
