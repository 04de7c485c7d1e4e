# Put a wrapper in the place of each ported function, which saves a sample of the script's calls.

tallies <- new.env()
calls_saved <- 0

# The parent counts these lines, of a statement's number and a site. One that starts with a minus sign takes a call back.
log_line <- function(...) {
  cat(..., "\n", sep = "", file = file.path(folder, sprintf("counts-%d.txt", Sys.getpid())), append = TRUE)
}

# Save every call of a site up to a limit, and then ever fewer. The first that fails is saved too.
tally_call <- function(key) {
  log_line("+", current_step()[["number"]], " ", key)
  if (is.null(tallies[[key]])) tallies[[key]] <- list2env(list(calls = 0, due = 1, bytes = 0, failed = FALSE))
  tally <- tallies[[key]]
  tally$calls <- tally$calls + 1
  tally$wanted <- tally$calls >= tally$due
  if (tally$wanted) {
    every <- tally$calls < settings$max_calls && tally$bytes < settings$max_bytes
    tally$due <- if (every) tally$calls + 1 else tally$calls * settings$sampling_growth
  }
  tally
}

# The stream as it was last seen; the script's latest draw from it; and any call that has moved it
# since it was seeded, although that call's port draws nothing.
known_seed <- last_draw <- NULL
moved_by <- ""

# Call this after the script's own code, or after a ported function's with the name of that.
note_stream <- function(mover = NULL) {
  seed <- globalenv()$.Random.seed
  if (identical(seed, known_seed)) return()
  known_seed <<- seed
  if (!is.null(mover)) {
    if (!nzchar(moved_by)) moved_by <<- mover
  } else if (identical(seed[2], 624L)) {  # its place in the generator's words, when newly seeded
    moved_by <<- ""
  } else {
    last_draw <<- list(state = paste(seed[2], seed[3]), moved_by = moved_by)
  }
}

# Python cannot run the script's functions, so it is given the values that R got from them.
tabulating <- function(f, table) {
  force(f)
  function(at, ...) {
    value <- f(at, ...)
    table$at <- c(table$at, list(as.numeric(at)))
    table$values <- c(table$values, list(as.numeric(value)))
    value
  }
}

is_plain_function <- function(value) {
  is.function(value) && !inherits(value, "stepfun") && is.null(attr(value, "ported"))
}

portable <- function(value, table) {
  if (is.factor(value)) return(as.integer(value))
  if (!is.function(value)) return(value)
  if (!is.null(attr(value, "ported"))) return(list(.ported = attr(value, "ported")))
  if (!inherits(value, "stepfun")) return(list(.at = table$at, .values = table$values))
  knots <- stats::knots(value)
  heights <- value(c(-Inf, (knots[-1] + knots[-length(knots)]) / 2, Inf))
  list(.knots = knots, .heights = heights, .right = any(value(knots) != heights[-1]))
}

# How each argument was written, and whether that is a constant.
spellings <- function(matched) {
  lapply(matched[nzchar(names(matched))], function(part) {
    constant <- !is.language(part) || all(all.names(part) %in% c("-", "c", "(", "/", "T", "F"))
    list(text = if (is.language(part)) deparse(part, nlines = 1) else "", constant = constant)
  })
}

# An argument that the function never looked at is evaluated now, without moving the random stream.
values_of <- function(given, frame, has_dots) {
  if (!is.null(seed <- globalenv()$.Random.seed)) on.exit(assign(".Random.seed", seed, globalenv()))
  fetch <- function(name) tryCatch(list(get(name, frame)), error = function(e) list())
  values <- unlist(suppressWarnings(sapply(given, fetch, simplify = FALSE)), recursive = FALSE)
  dots <- if (has_dots) tryCatch(eval(quote(list(...)), frame), error = function(e) list())
  c(values, dots[nzchar(names(dots))])
}

matched_arguments <- function(original, call, caller) {
  tryCatch(as.list(match.call(original, call, envir = caller))[-1], error = function(e) list())
}

intercept <- function(target, original, frame, call, number, caller) {
  call <- as_written(target, call, number)
  parameters <- names(formals(original))
  named <- setdiff(parameters, "...")
  is_missing <- vapply(named, function(name) eval(base::call("missing", as.name(name)), frame), NA)
  # The script may have changed a default with `formals<-`.
  is_changed <- !mapply(identical, formals(original)[named], formals(sys.function(number))[named])
  given <- named[!is_missing | is_changed]
  # An argument that the caller was itself not given must stay missing, and not take the default.
  matched <- matched_arguments(original, call, caller)
  is_variable <- vapply(matched, function(part) is.symbol(part) && nzchar(as.character(part)), NA)
  absent <- intersect(setdiff(named, given), names(matched)[is_variable])
  passed <- c(sapply(c(given, absent), as.name, simplify = FALSE), if ("..." %in% parameters) quote(...))
  inner <- as.call(c(as.name(target$name), passed))
  scope <- new.env(parent = frame)
  scope[[target$name]] <- original
  for (name in absent) do.call(delayedAssign, list(name, as.name(name), frame, scope))
  within <- origin_of(target, call, number, caller)
  if (is.null(within)) return(eval(inner, scope))

  site <- site_of(target, call, number, within)
  tally <- tally_call(site$key)
  wanted <- tally$wanted
  ordinal <- tally$calls
  # Arguments stay lazy, so that random numbers are drawn in the same order. Their time is not
  # the function's, and neither are their errors and warnings.
  in_arguments <- 0
  seconds_outside <- 0
  table <- new.env()
  mover <- if (target$package %in% c("ashr", "ebnm")) sprintf("%s on line %d", target$name, site$line)
  note_stream()
  argument <- function(name) {
    start <- now() - seconds_solving
    in_arguments <<- in_arguments + 1
    note_stream(mover)
    value <- get(name, frame)
    note_stream()
    in_arguments <<- in_arguments - 1
    seconds_outside <<- seconds_outside + (now() - seconds_solving) - start
    if (is_plain_function(value)) tabulating(value, table) else value
  }
  for (name in given) do.call(delayedAssign, list(name, base::call("argument", name), environment(), scope))

  warned <- character()
  keep <- function(outcome) {
    seconds <- now() - seconds_solving - start - seconds_outside
    calls_saved <<- calls_saved + 1
    record <- c(site, outcome, list(
      name = target$generic, ordinal = ordinal, seconds = seconds,
      solvers = unique(solvers[seq_along(solvers) > solved_before]), warnings = unique(warned),
      spellings = spellings(matched),
      arguments = lapply(values_of(given, frame, "..." %in% parameters), portable, table)
    ))
    tally$bytes <- tally$bytes + publish(record, sprintf("call-%d-%d.rds", Sys.getpid(), calls_saved))
  }
  solved_before <- length(solvers)
  start <- now() - seconds_solving
  result <- withCallingHandlers(
    withVisible(eval(inner, scope)),
    warning = function(w) if (!in_arguments) warned <<- c(warned, conditionMessage(w)),
    error = function(e) {
      if (in_arguments) {
        log_line("-", current_step()[["number"]], " ", site$key)
      } else if (wanted || !tally$failed) {
        tally$failed <- TRUE
        keep(list(error = conditionMessage(e)))
      }
    }
  )
  note_stream(mover)
  if (wanted) keep(list(value = result$value))
  if (result$visible) result$value else invisible(result$value)
}

# A wrapper may be sent to a worker, so it finds the watcher of whichever process runs it.
wrap <- function(target, original, namespace) {
  wrapper <- original
  body(wrapper) <- quote(base::getOption("ebayesthresh_py.watcher")$intercept(
    .target, .original, environment(), sys.call(), base::sys.nframe(), parent.frame()
  ))
  environment(wrapper) <- list2env(list(.target = target, .original = original), parent = namespace)
  structure(wrapper, ported = target$generic)
}

# `environment<-` would discard the byte code, and compiling it again would count as R's time.
rehome <- function(f, home) {
  code <- .Internal(bodyCode(f))
  if (typeof(code) == "bytecode") return(.Internal(bcClose(formals(f), code, home)))
  `environment<-`(f, home)
}

trace_package <- function(package) {
  namespace <- asNamespace(package)
  own <- targets[targets$package == package, ]
  own <- own[vapply(own$name, exists, NA, envir = namespace, inherits = FALSE), ]
  # The originals find one another here, so that the wrappers add nothing to their time.
  originals <- new.env(parent = namespace)
  for (i in seq_len(nrow(own))) {
    target <- as.list(own[i, ])
    original <- rehome(namespace[[target$name]], originals)
    originals[[target$name]] <- original
    wrapper <- wrap(target, original, namespace)
    unlockBinding(target$name, namespace)
    namespace[[target$name]] <- wrapper
    lockBinding(target$name, namespace)
    if (target$name != target$generic) {
      registerS3method(target$generic, substring(target$name, nchar(target$generic) + 2), wrapper, namespace)
    }
  }
}
