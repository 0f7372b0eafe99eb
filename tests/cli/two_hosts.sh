#!/bin/sh
# Runs a command on two ranks that share only a virtual cable. Start it in new network and host-name
# namespaces, which are the first host; it makes the second. Status 77 means that it may not.
if [ "$1" = --on-second-host ]; then  # in place of ssh, whose first argument is the host
  shift 2
  exec nsenter --target "$SECOND_HOST" --net --uts sh -c "$*"
fi

unshare --net --uts sleep 100 >/dev/null 2>&1 &
export SECOND_HOST=$!
trap 'kill "$SECOND_HOST"' EXIT
while [ "$(readlink "/proc/$SECOND_HOST/ns/net")" = "$(readlink /proc/$$/ns/net)" ]; do sleep 0.05; done
plug='hostname host$0 && ip link set lo up && ip address add 192.0.2.$0/24 dev cable && ip link set cable up'
ip link add cable type veth peer name cable netns "$SECOND_HOST" && sh -c "$plug" 1 &&
  nsenter --target "$SECOND_HOST" --net --uts sh -c "$plug" 2 || exit 77

OMPI_MCA_btl_tcp_if_include=cable OMPI_MCA_oob_tcp_if_include=cable \
  mpirun --mca plm_rsh_agent "sh $0 --on-second-host" --host 192.0.2.1,192.0.2.2 -n 2 "$@" || exit
awk '$1 == "cable:" { print $2 }' /proc/net/dev >received-bytes.txt
