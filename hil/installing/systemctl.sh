#!/bin/sh
# Stands in for systemd, for the one service. Like systemd, it reads the unit only at boot and on
# daemon-reload, and `start` waits until the service is ready. It restarts nothing, and has no sandbox.
NAME=fetalpatch-edge.service
WANTED=/etc/systemd/system/multi-user.target.wants/$NAME

wait=true
while [ "${1#--}" != "$1" ]; do
    [ "$1" != --no-block ] || wait=false
    shift
done

is_alive() {
    [ -e /run/pid ] && read -r pid </run/pid && grep -qs '^State:.[^Z]' "/proc/$pid/status"
}

is_active() {
    is_alive && grep -q 'is monitoring' /run/log
}

load() {
    for folder in /run/systemd/system.control /etc/systemd/system; do
        cp "$folder/$NAME" /run/unit 2>/dev/null && return
    done
    rm -f /run/unit
}

setting() {
    sed -n "s/^$1=//p" /run/unit
}

start() {
    [ -e /run/unit ] || exit 5
    if ! is_alive; then
        : >/run/log
        # shellcheck disable=SC2046
        setpriv --reuid="$(setting User)" --regid="$(setting User)" --groups="$(setting SupplementaryGroups | tr ' ' ,)" \
            $(setting ExecStart) </dev/null >>/run/log 2>&1 &
        echo $! >/run/pid
    fi
    while "$wait" && ! is_active; do
        is_alive || exit 1
        sleep 0.3
    done
}

stop() {
    [ -e /run/unit ] || exit 5
    if is_alive; then kill "$pid"; fi
    while is_alive; do sleep 0.3; done
}

case $* in
boot) load && if [ -L "$WANTED" ]; then wait=false && start; fi ;;
daemon-reload) load ;;
"start $NAME") start ;;
"stop $NAME") stop ;;
"restart $NAME") stop && start ;;
"is-active $NAME") is_active ;;
"show --property=MainPID --value $NAME") if is_alive; then echo "$pid"; else echo 0; fi ;;
"disable --now $NAME") stop && /usr/bin/systemctl --root=/ disable "$NAME" ;;
enable* | mask* | unmask*) /usr/bin/systemctl --quiet --root=/ "$@" ;;
*) echo "systemctl $*: no such unit" >&2 && exit 5 ;;
esac
