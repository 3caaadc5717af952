"""Running one job in a fresh process, for its time, peak memory and answer."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

RELEASE = "342515b"
ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false",
}


def measure(command: list[str], limit: float = 3600, **environment: str) -> dict[str, Any] | None:
    """The JSON on the job's last line, with `wall` seconds and peak `gb`; None past the limit."""
    with tempfile.TemporaryFile("w+") as output:
        start, peak = time.monotonic(), 0
        job = psutil.Popen(command, stdout=output, env=os.environ | ONE_THREAD | environment)
        family = [job]
        while job.poll() is None:
            if time.monotonic() - start > limit:
                job.kill()
                job.wait()
                return None
            with suppress(psutil.Error):
                family = [job, *job.children(recursive=True)]
                peak = max(peak, sum(process.memory_info().rss for process in family))
            time.sleep(0.05 if len(family) == 1 else 0.25)  # watching a whole build is costly
        if job.returncode:
            raise subprocess.CalledProcessError(job.returncode, command)
        output.seek(0)
        last = output.read().splitlines()[-1]
    found = json.loads(last) if last.startswith("{") else {}
    return found | {"wall": time.monotonic() - start, "gb": peak / 1e9}


def python_job(
    module: str, name: str, *arguments: object, limit: float = 3600, environment: dict | None = None
) -> Any:
    call = f"import json, sys, benchmarks.{module} as m; print(json.dumps(m.{name}(*sys.argv[1:])))"
    return measure([sys.executable, "-c", call, *map(str, arguments)], limit, **environment or {})


def released(folder: Path) -> dict[str, str]:
    """The environment in which a job runs the release's helper, taken from git."""
    if not (target := folder / RELEASE).exists():
        archive = subprocess.run(
            ["git", "archive", RELEASE], check=True, capture_output=True
        ).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(target, filter="data")
    return {"PYTHONPATH": str(target / "src")}


def r_job(name: str, folder: Path, script: str) -> Any:
    return measure(["Rscript", str(Path(__file__).with_name(script)), name, str(folder)])
