"""A real Slurm, inside namespaces that reach no other machine."""

import os
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager

import pytest

CONFIGURATION = """\
ClusterName=local
SlurmctldHost={host}({address})
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.sock,cred_expire=10
StateSaveLocation={folder}/state
SlurmdSpoolDir={local}/spool
TmpFS={local}
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={local}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/{tasks}
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=2,batch_sched_delay=1
ReturnToService=2
{nodes}PartitionName=debug Nodes=ALL Default=YES State=UP
"""


def output_of(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=60).stdout.strip()


def wait_for(condition, what, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.3)


class Job:
    def __init__(self, *arguments):
        self.id = output_of("sbatch", "--parsable", *arguments)
        assert self.id.isdigit(), "sbatch refused the script"

    def signal(self, name):
        output_of("scancel", f"--signal={name}", self.id)

    def log(self):
        return "".join(open(name).read() for name in sorted(os.listdir()) if name.startswith(f"slurm-{self.id}"))  # noqa: SIM115

    def wait_until_it_says(self, words, times=1):
        wait_for(lambda: self.log().count(words) >= times or self.has_ended(), words)
        assert self.log().count(words) >= times, self.log()

    def has_ended(self):
        return not output_of("squeue", "--noheader", "--jobs", self.id)

    def wait(self, code=0):
        wait_for(self.has_ended, "the job's end", 500)
        codes = {word for word in output_of("scontrol", "show", "job", self.id).split() if word.startswith("ExitCode=")}
        assert codes == {f"ExitCode={code}:0"}, self.log()


@contextmanager
def slurm(folder, addresses, elsewhere=None, local=None):
    """The first of the `addresses` is this host's. `elsewhere` has the command that enters each other one.

    `local` is a folder of which each host has its own.
    """
    assert [name for _, name in socket.if_nameindex() if name.startswith(("eth", "en", "wl"))] == [], "use .ci/cluster"
    (host, address), elsewhere = next(iter(addresses.items())), elsewhere or {}
    nodes = "".join(f"NodeName={name} NodeAddr={address} CPUs=2\n" for name, address in addresses.items())
    tasks = "none" if elsewhere else "affinity"  # two nodes would bind their ranks to the same core
    (folder / "slurm.conf").write_text(
        CONFIGURATION.format(host=host, address=address, folder=folder, local=local or folder, nodes=nodes, tasks=tasks)
    )
    (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "munge.key").chmod(0o600)
    files = {"key-file": "key", "socket": "sock", "pid-file": "pid", "seed-file": "seed", "log-file": "log"}
    munge = ["munged", "-F", "--force", *(f"--{option}={folder}/munge.{end}" for option, end in files.items())]
    with ExitStack() as stack:
        stack.enter_context(pytest.MonkeyPatch.context()).setenv("SLURM_CONF", str(folder / "slurm.conf"))
        nodes = [[*elsewhere.get(name, []), "slurmd", "-D", "-N", name] for name in addresses]
        for command in munge, ["slurmctld", "-D"], *nodes:
            log = stack.enter_context(open(folder / f"{command[0]}.out", "w"))
            daemon = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
            stack.callback(daemon.wait, 30)
            stack.callback(daemon.terminate)
            wait_for((folder / "munge.sock").exists, "munge", 20)
        wait_for(lambda: output_of("sinfo", "--noheader", "--format=%t") == "idle", f"the node; see {folder}", 90)
        stack.callback(output_of, "scancel", "--user=root")
        yield Job
