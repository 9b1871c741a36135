eval "exec $BERTH_SCRIPT_FD<&-"
unset BERTH_SCRIPT_FD

# bash ignores --rcfile in a login shell, so a login shell's files are read here.
[ -r /etc/profile ] && . /etc/profile
for __berth_file in ~/.bash_profile ~/.bash_login ~/.profile ~/.bashrc; do
  [ -r "$__berth_file" ] && { . "$__berth_file"; break; }
done
unset __berth_file

__berth_before_prompt() {
  local code=$? folder=${PWD//%/%25}
  printf '\e]133;D;%s\a\e]7;file://%s%s\a' "$code" "$HOSTNAME" "${folder//[[:cntrl:]]/?}"
  return "$code"
}

# Runs last, because other hooks may set the prompt anew each time.
__berth_mark_prompt() {
  local code=$?
  [[ $PS1 == *'133;B'* ]] || PS1='\[\e]133;A\a\]'$PS1'\[\e]133;B\a\]'
  [[ ${PS0-} == *'133;C'* ]] || PS0=${PS0-}'\e]133;C\a'
  return "$code"
}

PROMPT_COMMAND=$'__berth_before_prompt\n'${PROMPT_COMMAND-}$'\n__berth_mark_prompt'
