#!/usr/bin/env bash
# Start a one-node Slurm on the loopback address, run the demo on it, compare the catalogue with
# a local run's, and stop what was started. Needs root, and Debian's slurmctld, slurmd and munge.
set -euo pipefail
cd "$(dirname "$0")/.."
export PATH="$PWD/.venv/bin:/usr/sbin:$PATH"
conf=/etc/slurm/slurm.conf  # the srun inside a job does not follow SLURM_CONF

for program in slurmctld slurmd munged mungekey sbatch; do
  command -v "$program" >/dev/null ||
    { echo "$program is missing: apt-get install slurmctld slurmd slurm-client munge" >&2; exit 2; }
done
if [ -e "$conf" ]; then
  echo "$conf exists, and is left alone. Run this on a machine without Slurm." >&2
  exit 2
fi

work=$(mktemp -d)
started=()
finish() {
  status=$?
  [ ${#started[@]} -eq 0 ] || kill "${started[@]}" 2>/dev/null || true
  wait
  rm -f "$conf"
  if [ $status -eq 0 ]; then rm -rf "$work"; else echo "Failed. The logs are in $work" >&2; fi
}
trap finish EXIT

chmod 755 "$work"
mkdir "$work/state" "$work/spool"
cat >"$conf" <<CONF
ClusterName=hypocal
SlurmctldHost=$(hostname -s)(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MinJobAge=3600
ReturnToService=2
NodeName=node NodeHostname=$(hostname -s) NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=all Nodes=node Default=YES MaxTime=INFINITE State=UP
CONF
mungekey --create --keyfile "$work/munge.key"
munged --foreground --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
  --pid-file "$work/munged.pid" --seed-file "$work/munge.seed" 2>"$work/munged.log" &
started+=($!)
sleep 1
slurmctld -D 2>"$work/slurmctld.log" &
started+=($!)
slurmd -D -N node 2>"$work/slurmd.log" &
started+=($!)
for _ in $(seq 30); do
  [ "$(sinfo -h -o %t 2>/dev/null)" = idle ] && break
  sleep 1
done
[ "$(sinfo -h -o %t)" = idle ]

hypocal simulate "$work/demo" --events "${EVENTS:-1500}"
hypocal run "$work/demo/config.yaml" --config results=on-slurm --profile slurm --verbose \
  --slurm-no-account --slurm-status-command squeue --slurm-init-seconds-before-status-checks 2 \
  --seconds-between-status-checks 2 >"$work/on-slurm.log" 2>&1
echo "Slurm ran $(squeue -h -t COMPLETED | wc -l) jobs."
hypocal run "$work/demo/config.yaml" catalogue.csv --cores 2
cmp "$work/demo/on-slurm/catalogue.csv" "$work/demo/results/catalogue.csv"
echo "The catalogues from Slurm and from the local run are identical."
