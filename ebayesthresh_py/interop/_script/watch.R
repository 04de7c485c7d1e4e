# Start watching an R process: the script's own, or any that it starts, such as a cluster's workers.
# The folder that _child.py names has the settings, and takes everything that is saved.
if (dir.exists(Sys.getenv("EBAYESTHRESH_CHECK_FOLDER"))) local(envir = new.env(parent = baseenv()), {
  folder <- Sys.getenv("EBAYESTHRESH_CHECK_FOLDER")
  settings <- readRDS(file.path(folder, "settings.rds"))
  targets <- as.data.frame(settings$targets, stringsAsFactors = FALSE)
  for (part in c("sites.R", "tracing.R")) {
    sys.source(file.path(settings$sources, part), environment(), keep.source = FALSE)
  }

  now <- function() as.numeric(Sys.time())

  # The file appears whole or not at all, since another process may be watching for it.
  publish <- function(value, name) {
    path <- file.path(folder, name)
    saveRDS(value, paste0(path, ".part"), compress = FALSE)
    file.rename(paste0(path, ".part"), path)
    file.size(path)
  }

  # The srcref of the top-level statement that is running, and its number, line and column. Only
  # the script's own process has them; the others read the numbers from a file.
  statement <- step <- NULL
  current_step <- function() if (is.null(step)) readRDS(file.path(folder, "step.rds")) else step

  # The stand-in for Rmosek hands each problem to the parent.
  seconds_solving <- 0
  solvers <- character()
  ask_parent <- function(problem) {
    start <- now()
    answer <- file.path(folder, sprintf("answer-%d.rds", Sys.getpid()))
    publish(problem, sprintf("problem-%d.rds", Sys.getpid()))
    while (!file.exists(answer)) {
      orphaned <- .Platform$OS.type == "unix" && !tools::pskill(settings$parent, 0)
      if (orphaned || !dir.exists(folder)) quit(status = 1)
      Sys.sleep(0.002)
    }
    solution <- readRDS(answer)
    unlink(answer)
    seconds_solving <<- seconds_solving + now() - start
    solvers <<- c(solvers, solution$solver)
    solution
  }
  if (length(settings$stand_in)) {
    .libPaths(c(settings$stand_in, .libPaths()))
    options(ebayesthresh_py.conic_solver = ask_parent)
  }

  # These run while a call is being timed, so compile them now.
  for (name in c("intercept", "origin_of", "head_of", "is_plain_function", "tabulating", "note_stream", "now")) {
    assign(name, compiler::cmpfun(get(name)))
  }
  for (package in unique(targets$package)) {
    setHook(packageEvent(package, "onLoad"), function(name, ...) trace_package(name))
    if (isNamespaceLoaded(package)) trace_package(package)
  }
  options(ebayesthresh_py.watcher = environment())
})
