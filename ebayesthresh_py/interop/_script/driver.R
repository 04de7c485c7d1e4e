# Run a script as Rscript would, and save the calls that it makes to the ported functions.
# The folder that _child.py names has the settings, and takes everything that is saved.
local(envir = new.env(parent = baseenv()), {
  folder <- Sys.getenv("EBAYESTHRESH_CHECK_FOLDER")
  settings <- readRDS(file.path(folder, "settings.rds"))
  targets <- as.data.frame(settings$targets, stringsAsFactors = FALSE)
  for (part in c("sites.R", "tracing.R")) {
    sys.source(file.path(settings$sources, part), environment(), keep.source = FALSE)
  }

  now <- function() as.numeric(Sys.time())

  # The file appears whole or not at all, since the parent may be watching for it.
  publish <- function(value, name) {
    path <- file.path(folder, name)
    saveRDS(value, paste0(path, ".part"), compress = FALSE)
    file.rename(paste0(path, ".part"), path)
    file.size(path)
  }

  # The stand-in for Rmosek hands each problem to the parent.
  seconds_solving <- 0
  ask_parent <- function(problem) {
    start <- now()
    answer <- file.path(folder, sprintf("answer-%d.rds", Sys.getpid()))
    publish(problem, sprintf("problem-%d.rds", Sys.getpid()))
    while (!file.exists(answer)) {
      orphaned <- .Platform$OS.type == "unix" && !tools::pskill(settings$parent, 0)
      if (orphaned) quit(status = 1)
      Sys.sleep(0.002)
    }
    on.exit({
      unlink(answer)
      seconds_solving <<- seconds_solving + now() - start
    })
    readRDS(answer)
  }
  if (length(settings$stand_in)) {
    .libPaths(c(settings$stand_in, .libPaths()))
    options(ebayesthresh_py.conic_solver = ask_parent)
  }

  # These run while a call is being timed, so compile them now.
  for (name in c("intercept", "is_from_script", "head_of", "is_plain_function", "tabulating", "now")) {
    assign(name, compiler::cmpfun(get(name)))
  }
  for (package in unique(targets$package)) {
    setHook(packageEvent(package, "onLoad"), function(name, ...) trace_package(name))
    if (isNamespaceLoaded(package)) trace_package(package)
  }
  no_device <- function(...) grDevices::pdf(NULL)
  options(keep.source = TRUE, device = no_device)

  # Scripts use these to find their own file, to ask whether they are being sourced, and to open
  # a window.
  depth <- 0L
  attach(name = "ebayesthresh_py:check", warn.conflicts = FALSE, list(
    commandArgs = function(trailingOnly = FALSE) {
      given <- base::commandArgs(trailingOnly)
      if (!trailingOnly) given[match(TRUE, startsWith(given, "--file="))] <- paste0("--file=", settings$script)
      given
    },
    sys.nframe = function() max(sys.parent() - depth, 0L),
    X11 = no_device, x11 = no_device, quartz = no_device, windows = no_device
  ))

  statement <- NULL  # the srcref of the top-level statement that is running
  run <- function() {
    code <- parse(settings$script, keep.source = TRUE)
    for (i in seq_along(code)) {
      statement <<- attr(code, "srcref")[[i]]
      # eval adds two frames to those of withVisible and of this function.
      depth <<- base::sys.nframe() + 3L
      result <- withVisible(eval(code[[i]], globalenv()))
      if (result$visible) eval(quote(print(x)), list(x = result$value), globalenv())
    }
  }
  tryCatch(run(), error = function(error) {
    line <- if (is.null(statement)) 0 else statement[[1]]
    publish(list(message = conditionMessage(error), line = line), "stopped.rds")
    message("Error: ", conditionMessage(error))
    quit(status = 1)
  })
  invisible()
})
