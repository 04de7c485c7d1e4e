# Run a script as Rscript would, or a notebook as knitr would, while watching it.
source(Sys.getenv("EBAYESTHRESH_CHECK_WATCHER"))
local(envir = getOption("ebayesthresh_py.watcher"), {
  sys.source(file.path(settings$sources, "variables.R"), environment(), keep.source = FALSE)
  # Every R sources this variable's file as it starts, even with --vanilla.
  Sys.setenv(R_TESTS = Sys.getenv("EBAYESTHRESH_CHECK_WATCHER"))
  if (length(settings$stand_in)) Sys.setenv(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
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

  run_statement <- function(code, ref) {
    statement <<- ref
    step <<- c(number = length(steps) + 1, line = ref[[1]], column = ref[[5]])
    publish(step, "step.rds")
    on.exit(note_step(code))
    # eval adds two frames to those of withVisible and of this function.
    depth <<- base::sys.nframe() + 3L
    result <- withVisible(eval(code, globalenv()))
    if (result$visible) eval(quote(print(x)), list(x = result$value), globalenv())
  }

  chunk_defaults <- list(eval = TRUE, error = FALSE)
  # Take the options that matter from a call such as list(eval = FALSE, fig.width = 4).
  with_options <- function(call) {
    given <- as.list(call)[intersect(names(call), names(chunk_defaults))]
    utils::modifyList(chunk_defaults, lapply(given, eval, globalenv()))
  }

  run_chunk <- function(chunk) {
    step <<- c(number = length(steps), line = chunk$line - 1, column = 1)
    chosen <- with_options(str2lang(sprintf("list(%s)", chunk$options)))
    if (isFALSE(chosen$eval)) return()
    lines <- c(character(chunk$line - 1), chunk$code)
    code <- parse(text = lines, srcfile = srcfilecopy(settings$script, lines, isFile = TRUE))
    note_file(code)
    for (i in seq_along(code)[chosen$eval]) {
      ref <- attr(code, "srcref")[[i]]
      if (is.call(code[[i]]) && grepl("^(knitr::)?opts_chunk[$]set$", deparse(code[[i]][[1]])[1])) {
        chunk_defaults <<- with_options(code[[i]])
      } else if (isTRUE(chosen$error)) {
        try(run_statement(code[[i]], ref))
      } else {
        run_statement(code[[i]], ref)
      }
    }
  }

  run <- function() {
    if (settings$is_notebook) {
      if (settings$has_params) {
        declared <- knitr::knit_params(readLines(settings$path, encoding = "UTF-8"))
        assign("params", lapply(declared, `[[`, "value"), globalenv())
      }
      for (chunk in settings$chunks) run_chunk(chunk)
    } else {
      code <- parse(settings$script, keep.source = TRUE)
      note_file(code)
      for (i in seq_along(code)) run_statement(code[[i]], attr(code, "srcref")[[i]])
    }
  }

  own_process <- Sys.getpid()
  reg.finalizer(environment(), function(e) if (Sys.getpid() == own_process) publish_ending(), onexit = TRUE)
  tryCatch(run(), error = function(error) {
    publish(list(message = conditionMessage(error), line = c(step[["line"]], 0)[1]), "stopped.rds")
    message("Error: ", conditionMessage(error))
    quit(status = 1)
  })
  invisible()
})
