"""Running one job in a fresh process, for its time, peak memory and answer."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

ROOT, RELEASE = Path(__file__).parents[1], "d55c93f"
VERDICT = b"The verdict on"
ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false",
}


def _memory(process: psutil.Process) -> int:
    """A page that several processes share is divided among them, where the system can tell."""
    with suppress(psutil.Error):
        found = process.memory_full_info() if psutil.LINUX else process.memory_info()
        return getattr(found, "pss", found.rss)
    return 0


def measure(
    command: list[str],
    limit: float = 3600,
    folder: Path | None = None,
    status: int = 0,
    /,
    **environment: str,
) -> dict[str, Any] | None:
    """The JSON on the job's last line, its `output`, `wall` and `cpu` seconds, and peak `gb`.

    `verdict` is the seconds until it first prints one, if it does. None past the limit. `cpu` is
    the whole machine's, since a build's kernels are not its children. It may exit with `status`.
    """
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        start, idle, peak = time.monotonic(), psutil.cpu_times().idle, 0
        variables = os.environ | ONE_THREAD | environment
        job = psutil.Popen(command, stdout=output, cwd=folder, env=variables)
        family, marks = [job], dict[str, float]()
        while job.poll() is None:
            if time.monotonic() - start > limit:
                job.kill()
                job.wait()
                return None
            with suppress(psutil.Error):
                family = [job, *job.children(recursive=True)]
                resident = sum(process.memory_info().rss for process in family)
                if resident > peak:
                    peak = max(peak, sum(map(_memory, family)) if family[1:] else resident)
            if not marks and VERDICT in os.pread(output.fileno(), 2**20, 0):
                marks["verdict"] = time.monotonic() - start
            time.sleep(0.05 if len(family) == 1 else 0.25)  # watching a whole build is costly
        wall = time.monotonic() - start
        cpu = wall * (psutil.cpu_count() or 1) - (psutil.cpu_times().idle - idle)
        output.seek(0)
        said = output.read()
    if job.returncode not in (0, status):
        raise subprocess.CalledProcessError(job.returncode, command, said)
    last = said.splitlines()[-1]
    found = json.loads(last) if last.startswith("{") else {}
    return found | marks | {"output": said, "wall": wall, "cpu": cpu, "gb": peak / 1e9}


def python_job(
    module: str,
    name: str,
    *arguments: object,
    limit: float = 3600,
    tree: Path | None = None,
    environment: dict | None = None,
) -> Any:
    call = f"import json, sys, benchmarks.{module} as m; print(json.dumps(m.{name}(*sys.argv[1:])))"
    command = [sys.executable, "-c", call, *map(str, arguments)]
    return measure(command, limit, tree, **environment or {})


def released(folder: Path) -> dict[str, str]:
    """The environment in which a job runs the release's helper, taken from git."""
    if not (target := folder / RELEASE).exists():
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, target], check=True)
        subprocess.run(["git", "checkout", "--quiet", RELEASE], check=True, cwd=target)
    return {"PYTHONPATH": str(target / "src")}


def r_job(name: str, folder: Path, script: str) -> Any:
    return measure(["Rscript", str(Path(__file__).with_name(script)), name, str(folder)])
