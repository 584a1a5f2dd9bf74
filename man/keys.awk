# Turns the Markdown of `rotorctl keys` into rotord.yaml(5).
BEGIN {
	FS = " \\| "
	print ".TH ROTORD.YAML 5\n.SH NAME\nrotord.yaml \\- experiment and scenario files\n.SH DESCRIPTION"
}
/^```yaml/ { print ".EX"; next }
/^```/ { print ".EE"; next }
{ gsub(/`/, ""); gsub(/\]\([a-z#.-]*\)/, "@"); while (match($0, /\[[^][]*@/)) $0 = substr($0, 1, RSTART - 1) substr($0, RSTART + 1, RLENGTH - 2) substr($0, RSTART + RLENGTH) }
/^# / || /^$/ || /^\| (key|---) / { next }
/^## / { print ".SH " toupper(substr($0, 4)); next }
/^\| / {
	sub(/ \|$/, "")
	print ".TP\n.B " substr($1, 3) "\n" $4 ".\n.br\nValues: " $2 ". Default: " $3 "."
	next
}
{ print }
END { print ".SH SEE ALSO\n.BR rotord (8),\n.BR rotorctl (1),\n.BR rotorsim (1)" }
