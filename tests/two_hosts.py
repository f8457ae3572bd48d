"""A second host: a namespace with a name, a network and some folders of its own, and one wire to this one."""

import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager, suppress

import psutil

from parflow.solver import cache
from support import ROOT

ADDRESSES = {"north": "192.0.2.1", "south": "192.0.2.2"}  # of a range that is never routed
NETWORK = "192.0.2.0/24"


def run(*command):
    subprocess.run(list(map(str, command)), check=True, timeout=60)


class South:
    def __init__(self, folder, pid):
        self.folder, self.pid = folder, pid
        self.enter = ["nsenter", f"--target={pid}", "--net", "--uts", "--mount", f"--wd={folder}"]
        self.caches = {name: folder / f"cache-{name}" / cache.build_name() for name in ADDRESSES}

    def bytes_on_the_wire(self):
        counters = psutil.net_io_counters(pernic=True)["wire"]
        return counters.bytes_sent + counters.bytes_recv

    def processes(self):
        """All that the tests have started there."""
        found, namespace = [], os.readlink(f"/proc/{self.pid}/ns/net")
        for process in psutil.process_iter():
            with suppress(OSError):
                if process.pid != self.pid and os.readlink(f"/proc/{process.pid}/ns/net") == namespace:
                    found.append(process)
        return found


@contextmanager
def second_host(folder):
    assert [name for _, name in socket.if_nameindex() if name.startswith(("eth", "en", "wl"))] == [], "use .ci/hosts"
    keeper = subprocess.Popen(["unshare", "--net", "--uts", "--mount", "sleep", "infinity"])
    try:
        while psutil.Process(keeper.pid).name() != "sleep":
            time.sleep(0.01)
        south = South(folder, keeper.pid)
        (folder / "hosts").write_text("127.0.0.1 localhost\n" + "".join(f"{a} {n}\n" for n, a in ADDRESSES.items()))
        for name in "cache", "local":
            (folder / name).mkdir()
        run("ip", "link", "add", "wire", "type", "veth", "peer", "name", "wire", "netns", keeper.pid)
        for (name, address), enter in zip(ADDRESSES.items(), ([], south.enter), strict=True):
            shutil.copytree(cache.cache_folder(), south.caches[name])
            run(*enter, "hostname", name)
            run(*enter, "mount", "--bind", folder / "hosts", "/etc/hosts")
            run(*enter, "mount", "--bind", south.caches[name].parent, folder / "cache")
            for own in "/dev/shm", folder / "local":
                run(*enter, "mount", "-t", "tmpfs", "own", own)
            run(*enter, "mount", "-t", "sysfs", "sys", "/sys")  # where UCX looks for the wire
            run(*enter, "ip", "address", "add", f"{address}/24", "dev", "wire")
            for device in "lo", "wire":
                run(*enter, "ip", "link", "set", device, "up")
        # In place of ssh: it drops the options and the host's name.
        agent = folder / "agent"
        agent.write_text(
            f'#!/bin/bash\nwhile [[ $1 == -* ]]; do shift; done\nshift\nexec {" ".join(south.enter)} sh -c "$*"\n'
        )
        agent.chmod(0o755)
        yield south
    finally:
        keeper.kill()
        keeper.wait()


def launcher(south, library, ranks):
    """For a job whose ranks alternate between the hosts. Each has only TCP."""
    if library == "mpich":
        hydra = [
            "-launcher",
            "ssh",
            "-launcher-exec",
            south.folder / "agent",
            "-iface",
            "wire",
            "-hosts",
            "north,south",
        ]
        tcp = ["-genv", "UCX_TLS", "tcp,self", "-genv", "UCX_NET_DEVICES", "wire", "-genv", "FI_PROVIDER", "tcp"]
        programs = ROOT / ".venv/bin"
        return [programs / "mpirun", *hydra, *tcp, "-n", ranks, programs / "python"]
    agent = ["--mca", "plm_rsh_agent", south.folder / "agent", "-x", "PARFLOW_CACHE_DIR"]
    return [
        "mpirun",
        *agent,
        "--host",
        "north:2,south:2",
        "--map-by",
        "node",
        "--bind-to",
        "none",
        "-n",
        ranks,
        shutil.which("python"),
    ]
