command rm -rf -- "$ZDOTDIR"
if (( ${+BERTH_ZDOTDIR} )); then ZDOTDIR=$BERTH_ZDOTDIR; unset BERTH_ZDOTDIR; else unset ZDOTDIR; fi
[[ -r ${ZDOTDIR:-$HOME}/.zshenv ]] && source "${ZDOTDIR:-$HOME}/.zshenv"

__berth_encode() {
  emulate -L zsh -o extendedglob
  REPLY=${1//(#m)[%;[:cntrl:]]/%${(l:2::0:)$(( [##16] #MATCH ))}}
}

__berth_precmd() {
  local code=$? REPLY
  __berth_encode "$PWD"
  printf '\e]133;D;%s\a\e]7;file://%s%s\a' "$code" "$HOST" "$REPLY"
  [[ $PS1 == *'133;B'* ]] || PS1=$'%{\e]133;A\a%}'$PS1$'%{\e]133;B\a%}'
  # Hooks added after this one may set the prompt anew, so this one moves behind them.
  precmd_functions=(${precmd_functions:#__berth_precmd} __berth_precmd)
}

__berth_preexec() {
  local REPLY
  __berth_encode "${1[1,1000]}"
  printf '\e]133;C;cmdline_url=%s\a' "$REPLY"
}

precmd_functions+=(__berth_precmd)
preexec_functions+=(__berth_preexec)
