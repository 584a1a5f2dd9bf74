# Turns the Markdown of `rotorctl keys` into rotord.yaml(5).
BEGIN {
	FS = " \\| "
	print ".TH ROTORD.YAML 5\n.SH NAME\nrotord.yaml \\- experiment and scenario files\n.SH DESCRIPTION"
}
{ gsub(/`/, "") }
/^# / || /^$/ || /^\| (key|---) / { next }
/^## / { print ".SH " toupper(substr($0, 4)); next }
/^\| / {
	sub(/ \|$/, "")
	print ".TP\n.B " substr($1, 3) "\n" $4 ".\n.br\nValues: " $2 ". Default: " $3 "."
	next
}
{ print }
END { print ".SH SEE ALSO\n.BR rotord (8),\n.BR rotorctl (1),\n.BR rotorsim (1)" }
