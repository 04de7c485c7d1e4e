# What each top-level statement read and assigned, and what the script left behind.

steps <- list()
seen <- list()
files <- list()

note_file <- function(code) if (length(code)) files <<- c(files, attr(code, "srcref")[1])

# The variables that a statement reads, also through the script's own functions.
reads_of <- function(code) {
  if (is.call(code) && head_of(code) %in% c("<-", "=") && is.symbol(code[[2]])) code <- code[[3]]
  found <- character()
  pending <- all.names(code)
  while (length(pending)) {
    found <- union(found, pending)
    functions <- Filter(is.function, seen[intersect(pending, names(seen))])
    within <- lapply(functions, function(f) setdiff(all.names(body(f)), names(formals(f))))
    pending <- setdiff(unlist(within), found)
  }
  intersect(found, names(seen))
}

# The line on which a statement last assigns to a name, or 0 if that counts a loop.
line_of <- function(name, tokens) {
  is_name <- tokens$token == "SYMBOL" & tokens$text == name
  following <- c(tokens$token[-1], "")
  if (any(is_name & following == "IN")) return(0)
  arrows <- which(tokens$token %in% c("LEFT_ASSIGN", "EQ_ASSIGN"))
  precedes_arrow <- tokens$line1[arrows[findInterval(seq_along(is_name), arrows) + 1]] == tokens$line1
  is_target <- is_name & following %in% c("LEFT_ASSIGN", "EQ_ASSIGN", "'['", "LBB", "'$'") & precedes_arrow
  max(tokens$line1[which(is_target)], step[["line"]])
}

note_step <- function(code) {
  noted <- list()
  if (settings$has_port) {
    latest <- as.list(globalenv(), all.names = TRUE)
    is_same <- vapply(names(latest), function(name) name %in% names(seen) && identical(latest[[name]], seen[[name]]), NA)
    changed <- setdiff(names(latest)[!is_same], ".Random.seed")
    tokens <- tokens_in(statement)
    note_stream()
    noted <- list(
      reads = as.list(reads_of(code)),
      assigned = sapply(changed, line_of, tokens[tokens$terminal, ], simplify = FALSE),
      draw = last_draw
    )
    seen <<- latest
    last_draw <<- NULL
  }
  steps <<- c(steps, list(noted))
}

# Keep numbers, logicals, text and lists of those. Anything else becomes NULL.
comparable <- function(value) {
  is_clock <- inherits(value, c("POSIXt", "Date", "difftime", "proc_time")) || identical(names(value), "elapsed")
  if (isS4(value) && methods::is(value, "Matrix")) value <- Matrix::as.matrix(value)
  if (is.factor(value)) return(as.character(value))
  if (is_clock || !typeof(value) %in% c("double", "integer", "logical", "character", "list")) return(NULL)
  if (!is.list(value)) {
    plain <- as.vector(unclass(value))
    if (length(dim(value)) < 2) return(structure(plain, names = names(value)))
    return(array(plain, dim(value), if (length(dim(value)) == 2 && length(colnames(value))) list(NULL, colnames(value))))
  }
  structure(lapply(unclass(value), comparable), is_fit = inherits(value, c("density", "GLVmix")) && is.null(value[["bw"]]))
}

# The functions that a file names, each with the package that it comes from, if that is known.
calls_in <- function(ref) {
  tokens <- parse_table(ref)
  tokens <- tokens[tokens$terminal, ]
  lapply(which(tokens$token == "SYMBOL_FUNCTION_CALL"), function(i) {
    found <- get0(tokens$text[i], globalenv(), mode = "function")
    package <- if (is.null(found)) "" else environmentName(topenv(environment(found)))
    if (i > 2 && tokens$token[i - 2] == "SYMBOL_PACKAGE") package <- tokens$text[i - 2]
    if (i > 1 && tokens$token[i - 1] == "'$'") package <- "base"
    list(file = attr(ref, "srcfile")$filename, line = tokens$line1[i], name = tokens$text[i], package = package)
  })
}

publish_ending <- function() {
  latest <- as.list(globalenv())
  refs <- c(files, lapply(Filter(is.function, latest), attr, "srcref"))
  refs <- Filter(function(ref) isTRUE(attr(ref, "srcfile")$isFile) && !is.null(parse_table(ref)), refs)
  refs <- refs[!duplicated(lapply(refs, function(ref) format.default(attr(ref, "srcfile"))))]
  publish(list(
    named = unname(unlist(lapply(refs, calls_in), recursive = FALSE)),
    steps = steps,
    values = if (settings$has_port) lapply(Filter(Negate(is.function), latest), comparable)
  ), "ending.rds")
}
