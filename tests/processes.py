"""Killing a run part of the way, and a Dask cluster in this process."""

import subprocess
import time

from conftest import COMMAND

LOCAL = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "processes": False,
    "protocol": "tcp://",
}


def hidden(folder, suffix=""):
    return [
        path
        for path in folder.iterdir()
        if path.name.startswith(".") and path.name.endswith(suffix)
    ]


def kill_when(is_due, arguments, folder):
    with subprocess.Popen([*COMMAND, *arguments], cwd=folder, stderr=subprocess.DEVNULL) as child:
        while not is_due():
            assert child.poll() is None
            time.sleep(0.005)
        child.kill()
