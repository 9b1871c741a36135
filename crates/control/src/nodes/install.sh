#!/bin/sh
# Installs Berth's agent from the server that serves this script. All arguments but --foreground go to `berth agent`.
# As root under systemd it becomes the service berth-agent. Otherwise it runs here, until it is stopped.
set -eu

fail() {
  echo "berth: $*" >&2
  exit 1
}

# One word of a systemd unit.
quoted() {
  printf ' "%s"' "$(printf %s "$1" | sed 's/[\\"]/\\&/g; s/%/%%/g; s/\$/$$/g')"
}

install_service() {
  # The token and a proxy's password stay out of the unit, which everyone can read.
  {
    echo "BERTH_TOKEN=$token"
    env | grep -iE '^(https?|all|no)_proxy=' || true
  } >"$folder/environment"
  command=$(for word in "$folder/bin/berth" agent "$@"; do quoted "$word"; done)
  # KillMode and Delegate let terminals and sandboxes outlive the agent.
  (umask 022 && cat >/etc/systemd/system/berth-agent.service) <<UNIT
[Unit]
Description=Berth agent
After=network-online.target
Wants=network-online.target

[Service]
WorkingDirectory=$folder
EnvironmentFile=$folder/environment
ExecStart=$command
KillMode=process
Delegate=yes
Restart=always
RestartSec=2
RestartPreventExitStatus=3

[Install]
WantedBy=multi-user.target
UNIT
  systemctl daemon-reload
  systemctl enable berth-agent
  systemctl restart berth-agent
  echo "The agent runs as the service berth-agent. Its log: journalctl -u berth-agent"
  echo "To remove it: '$folder/bin/berth' agent --uninstall --data-dir '$folder'"
}

main() {
  server='' token='' folder='' authorities='' foreground='' flag=''
  for word; do
    shift
    case $flag in
      --token) token=$word ;;
      --data-dir) folder=$word ;;
      --server) server=${word%/} && set -- "$@" "$flag" "$word" ;;
      --ca-file) authorities=$(realpath "$word") && set -- "$@" "$flag" "$authorities" ;;
      --rules) set -- "$@" "$flag" "$(realpath "$word")" ;;
      *) case $word in
        --token | --data-dir | --server | --ca-file | --rules) flag=$word && continue ;;
        --foreground) foreground=yes ;;
        *) set -- "$@" "$word" ;;
      esac ;;
    esac
    flag=''
  done
  [ -n "$server" ] || fail "give the server's address as --server URL"
  [ "$(uname -s)" = Linux ] || fail "the agent needs Linux"
  architecture=$(uname -m | sed 's/^arm64$/aarch64/; s/^armv.*/arm/; s/^ppc64.*/powerpc64/; s/^i.86$/x86/')
  case $architecture in
    # HASHES
    *) fail "the server has no agent for $architecture. Its operator can put berth-$architecture in the folder of --agent-dir" ;;
  esac
  if [ "$(id -u)" = 0 ]; then usual=/var/lib; else usual=${XDG_DATA_HOME:-$HOME/.local/share}; fi
  umask 077
  mkdir -p "${folder:=$usual/berth-agent}/bin"
  folder=$(realpath "$folder")
  new=$folder/bin/berth.new
  trap 'rm -f "$new"' EXIT
  curl -fsSL ${authorities:+--cacert "$authorities"} -o "$new" "$server/download/berth-$architecture"
  [ "$(sha256sum <"$new")" = "$hash  -" ] || fail "the download does not have the hash that the server named. Try again"
  chmod 700 "$new"
  "$new" --version >/dev/null || fail "the server's program does not run on this computer"
  mv "$new" "$folder/bin/berth"
  if [ -z "$foreground" ] && [ "$(id -u)" = 0 ] && [ -d /run/systemd/system ]; then
    install_service --data-dir "$folder" "$@"
  else
    BERTH_TOKEN=$token exec "$folder/bin/berth" agent --data-dir "$folder" "$@" </dev/null
  fi
}

# Nothing runs unless the whole script has arrived.
main "$@"
