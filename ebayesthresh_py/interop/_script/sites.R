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

# The name of the function of a package in whose body, or in a closure within that, a frame is.
enclosing_function <- function(caller, namespace) {
  while (!identical(caller, namespace) && !identical(parent.env(caller), namespace)) caller <- parent.env(caller)
  frame <- Position(function(each) identical(each, caller), sys.frames())
  if (is.na(frame)) return("(a function)")
  written <- head_of(sys.call(frame))
  for (name in c(written[nzchar(written)], names(namespace))) {
    if (identical(namespace[[name]], sys.function(frame))) return(name)
  }
  written
}

# Return "" if the script made a call, or handed the function to something like sapply. Return
# "package::function" if another package did, and NULL if one that we port did.
origin_of <- function(target, call, frame, caller) {
  parents <- sys.parents()
  names <- c(target$generic, target$name)
  is_named <- head_of(call) %in% names
  repeat {
    home <- topenv(caller, NULL)
    if (identical(home, globalenv())) return("")
    package <- environmentName(home)
    if (package %in% targets$package) return(NULL)
    frame <- parents[frame]
    if (frame == 0) return("")
    if (isNamespace(home) && !isBaseNamespace(home) && (is_named || any(names %in% all.names(body(sys.function(frame)))))) {
      return(paste0(package, "::", enclosing_function(caller, home)))
    }
    is_named <- FALSE
    if (parents[frame] %in% c(0, frame)) return("")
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

tokens_in <- function(ref) {
  table <- parse_table(ref)
  table[(table$line1 > ref[[1]] | table$line1 == ref[[1]] & table$col1 >= ref[[5]]) &
    (table$line1 < ref[[3]] | table$line1 == ref[[3]] & table$col1 <= ref[[6]]), ]
}

# Find the function's name within a statement. Of several, prefer a call with these arguments.
token_in <- function(ref, names, call) {
  table <- parse_table(ref)
  if (is.null(table)) return(NULL)
  tokens <- tokens_in(ref)
  tokens <- tokens[tokens$token %in% c("SYMBOL_FUNCTION_CALL", "SYMBOL", "STR_CONST") &
    gsub("[\"'`]", "", tokens$text) %in% names, ]
  if (!nrow(tokens)) return(NULL)
  is_called <- tokens$token == "SYMBOL_FUNCTION_CALL"
  for (i in which(is_called)) if (has_arguments_of(table, tokens[i, ], call)) return(tokens[i, ])
  tokens[c(which(is_called == (head_of(call) %in% names)), 1)[1], ]
}

locate <- function(target, call, refs) {
  site <- function(file, line, column) {
    key <- paste(encodeString(file), line, column, target$name)
    list(key = key, file = file, line = line, column = column, within = "")
  }
  in_files <- Filter(function(ref) isTRUE(attr(ref, "srcfile")$isFile), refs)
  for (ref in in_files) {
    token <- token_in(ref, c(target$generic, target$name), call)
    if (is.null(token)) token <- token_in(ref, head_of(call), call)  # under another name
    if (!is.null(token)) return(site(attr(ref, "srcfile")$filename, token$line1, token$col1))
  }
  site(settings$script, current_step()[["line"]], current_step()[["column"]])
}

known_sites <- new.env()

site_of <- function(target, call, frame, within) {
  written <- lapply(as.list(call), function(part) if (is.language(part) || length(part) == 1 && is.atomic(part)) part)
  written <- substr(paste(c(target$name, deparse(written, nlines = 5)), collapse = " "), 1, 2000)
  now_at <- current_step()
  # An installed package has no line numbers, so its sites are told apart by their text.
  if (nzchar(within)) {
    return(list(key = paste(within, written), file = settings$script, line = now_at[["line"]], column = 0, within = within))
  }
  refs <- running_statements(frame)
  places <- vapply(refs, function(ref) paste(c(attr(ref, "srcfile")$filename, ref[1:4]), collapse = " "), "")
  memo <- substr(paste(c(now_at[["number"]], written, unique(places)), collapse = "|"), 1, 4000)
  if (is.null(known_sites[[memo]])) known_sites[[memo]] <- locate(target, call, refs)
  known_sites[[memo]]
}
