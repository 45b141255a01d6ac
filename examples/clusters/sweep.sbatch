#!/bin/bash
# A sweep on the nodes of a Slurm job. docs/how-to/slurm-kubernetes.md has the details.
#
#   sbatch --nodes=8 sweep.sbatch STUDY.toml --out results
#
# The arguments go to `evoray sweep`. Every node needs `evoray` on the PATH that sbatch had.

#SBATCH --job-name=evoray
#SBATCH --nodes=2
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=4:00:00
#SBATCH --signal=B:USR1@180
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --no-kill

set -euo pipefail

host=${HEAD_HOST:-$(hostname)}  # this node, as the others reach it
most_restarts=${MOST_RESTARTS:-20}

sweep='' workers='' head='' head_folder=''

stop() {
    if [[ $1 ]] && kill -TERM "$1" 2>/dev/null; then
        wait "$1" || true
    fi
}

# The sweep goes first, so that it stores its results while its cluster is still up.
stop_all() {
    trap '' USR1 TERM
    stop "$sweep"
    if [[ $workers ]]; then
        # srun would pass a signal on as SIGKILL, and the nodes would leave their files behind.
        scancel --signal=TERM "$SLURM_JOB_ID" || true
        timeout 30 tail --pid="$workers" --follow /dev/null || true
    fi
    stop "$workers"
    stop "$head"
    sweep='' workers='' head=''
    rm -rf "$head_folder"
}

requeue() {
    stop_all
    if ((${SLURM_RESTART_COUNT:-0} >= most_restarts)); then
        echo "The sweep is unfinished after $most_restarts restarts. Submit it again to go on." >&2
        exit 1
    fi
    echo "The time limit is near. The job returns to the queue, and will do the runs that are left."
    scontrol requeue "$SLURM_JOB_ID"
    exit 0
}

trap stop_all EXIT
trap requeue USR1
trap 'exit 143' TERM

# The token reaches the other nodes in srun's environment, which other users cannot read.
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token

# Free ports, since another job's head may run on this node.
read -r port jobs_port < <(python3 -c '
import socket
servers = [socket.create_server(("", 0)) for _ in range(2)]
print(*(server.getsockname()[1] for server in servers))')
export RAY_ADDRESS=$host:$port

head_folder=$(mktemp -d)
evoray node --host "$host" --port "$port" --jobs-port "$jobs_port" \
    --cpus "$SLURM_CPUS_ON_NODE" --results "$head_folder" &
head=$!

until problem=$(evoray doctor 2>&1); do
    if ! kill -0 "$head" 2>/dev/null || ((SECONDS > 600)); then
        echo "The head did not start. $problem" >&2
        exit 1
    fi
    sleep 2
done

# The sweep uses each node once it has joined, and goes on without one that is lost.
if ((others = SLURM_JOB_NUM_NODES - 1)); then
    srun --nodes="$others" --ntasks="$others" --ntasks-per-node=1 --exclude="$SLURMD_NODENAME" \
        --whole --cpu-bind=none --no-kill --kill-on-bad-exit=0 --wait=0 --export=ALL \
        bash -c 'exec evoray node --join "$RAY_ADDRESS" --cpus "$SLURM_CPUS_ON_NODE"' &
    workers=$!
fi

# In the background, because a shell handles no signal while a command runs in the foreground.
evoray sweep "$@" &
sweep=$!
wait "$sweep"
