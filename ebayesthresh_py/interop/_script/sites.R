# Whose call is it, and on which line?

head_of <- function(call) {
  head <- call[[1]]
  if (is.call(head) && deparse(head[[1]])[1] %in% c("::", ":::")) head <- head[[3]]
  if (is.symbol(head) || is.character(head)) as.character(head) else ""
}

# Dispatch renames a call after its method. The generic's frame, just below, has it as written.
as_written <- function(target, call, frame) {
  dispatched <- target$name != target$generic && frame > 1 &&
    sys.parents()[frame] == sys.parents()[frame - 1] && "UseMethod" %in% all.names(body(sys.function(frame - 1)))
  if (dispatched) sys.call(frame - 1) else call
}

# A call is the script's if the script made it, or handed the function to something like sapply.
is_from_script <- function(target, call, frame, caller) {
  parents <- sys.parents()
  by_name <- head_of(call) %in% c(target$generic, target$name)
  repeat {
    home <- topenv(caller, NULL)
    if (identical(home, globalenv())) return(TRUE)
    package <- environmentName(home)
    if (package %in% targets$package || (by_name && isNamespace(home))) return(FALSE)
    by_name <- FALSE
    frame <- parents[frame]
    if (frame == 0 || parents[frame] %in% c(0, frame)) return(TRUE)
    caller <- sys.frame(parents[frame])
  }
}

# The statements that are running, innermost first.
running_statements <- function(frame) {
  refs <- lapply(rev(sys.calls()[seq_len(frame)]), attr, "srcref")
  Filter(Negate(is.null), c(refs, list(statement)))
}

parse_table <- function(ref) {
  file <- attr(ref, "srcfile")
  if (is.null(file$.parse_table)) file$.parse_table <- utils::getParseData(ref)
  file$.parse_table
}

has_arguments_of <- function(table, token, call) {
  whole <- table$parent[table$id == token$parent]
  written <- tryCatch(str2lang(utils::getParseText(table, whole)), error = function(e) NULL)
  identical(deparse(as.list(written)[-1], nlines = 20), deparse(as.list(call)[-1], nlines = 20))
}

# Find the function's name within a statement. Of several, prefer a call with these arguments.
token_in <- function(ref, names, call) {
  table <- parse_table(ref)
  if (is.null(table)) return(NULL)
  starts_within <- (table$line1 > ref[[1]] | table$line1 == ref[[1]] & table$col1 >= ref[[5]]) &
    (table$line1 < ref[[3]] | table$line1 == ref[[3]] & table$col1 <= ref[[6]])
  is_name <- table$token %in% c("SYMBOL_FUNCTION_CALL", "SYMBOL", "STR_CONST") &
    gsub("[\"'`]", "", table$text) %in% names
  tokens <- table[starts_within & is_name, ]
  if (!nrow(tokens)) return(NULL)
  is_called <- tokens$token == "SYMBOL_FUNCTION_CALL"
  for (i in which(is_called)) if (has_arguments_of(table, tokens[i, ], call)) return(tokens[i, ])
  tokens[c(which(is_called == (head_of(call) %in% names)), 1)[1], ]
}

locate <- function(target, call, refs) {
  site <- function(ref, line, column) {
    file <- attr(ref, "srcfile")$filename
    key <- paste(encodeString(file), line, column, target$name)
    list(key = key, file = file, line = line, column = column)
  }
  in_files <- Filter(function(ref) isTRUE(attr(ref, "srcfile")$isFile), refs)
  for (ref in in_files) {
    token <- token_in(ref, c(target$generic, target$name), call)
    if (is.null(token)) token <- token_in(ref, head_of(call), call)  # under another name
    if (!is.null(token)) return(site(ref, token$line1, token$col1))
  }
  site(statement, statement[[1]], statement[[5]])
}

known_sites <- new.env()

site_of <- function(target, call, frame) {
  refs <- running_statements(frame)
  places <- vapply(refs, function(ref) paste(c(attr(ref, "srcfile")$filename, ref[1:4]), collapse = " "), "")
  written <- lapply(as.list(call), function(part) if (is.language(part) || length(part) == 1 && is.atomic(part)) part)
  memo <- substr(paste(c(target$name, unique(places), deparse(written, nlines = 5)), collapse = "|"), 1, 4000)
  if (is.null(known_sites[[memo]])) known_sites[[memo]] <- locate(target, call, refs)
  known_sites[[memo]]
}
