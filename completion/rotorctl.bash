# Completion for rotorctl, rotord and rotorsim. Commands and options come from their own --help.

_rotorctl() {
	local program=${COMP_WORDS[0]} word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
	local command=() help words k

	for ((k = 1; k < COMP_CWORD; k++)); do
		if [[ $program == *rotorctl && ${COMP_WORDS[k]} != -* && ${COMP_WORDS[k - 1]} != -* ]]; then
			command=("${COMP_WORDS[k]}")
			break
		fi
	done
	help=$("$program" "${command[@]}" --help 2>/dev/null)

	if [[ $word == -* ]]; then
		words=$(grep -oE -- '--[a-z][a-z-]*' <<<"$help" | sort -u)
	elif [[ $previous == --* && $help == *"$previous "[a-zA-Z]* ]]; then
		words=$(grep -oE -- "$previous [a-z0-9.-]+(\|[a-z0-9.-]+)+" <<<"$help" | cut -d' ' -f2 | tr '|' ' ')
	elif [[ $program == *rotorctl && ${#command[@]} == 0 ]]; then
		words=$(grep -oE '^  [a-z]+' <<<"$help")
	else
		words=$(head -n 1 <<<"$help" | grep -oE '[a-z]+(\|[a-z]+)+' | tr '|' ' ')
	fi
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}

complete -o default -F _rotorctl rotorctl rotord rotorsim
