"""`severity pool`: a book of one chapter, on several sites' estimates."""

import asyncio
import tempfile
from collections.abc import Sequence
from pathlib import Path

from helpers.environment.scratch import private_folder
from helpers.environment.settings import Settings
from helpers.errors import InputError
from helpers.results import folders, sites
from helpers.results.files import write_files
from helpers.results.rule import decide_each
from helpers.results.spoken import spoken
from helpers.runner import publish, rendering
from helpers.runner.chapters import POOLED, Run, built_in
from helpers.runner.kernels import Kernel
from helpers.study import ABOUT, Study


async def _run(study: Study, settings: Settings, scratch: Path) -> Run:
    chapter, kernel = built_in()[POOLED], Kernel(scratch)
    try:
        await kernel.launch(chapter.path.parent)
        return await kernel.run(chapter, study, settings, lambda _: None)
    finally:
        kernel.kill()


def pool(given: Sequence[Path], out: Path) -> None:
    everyone, out = sites.read_sites(given), out.resolve()
    study = sites.shared_study(everyone)
    publish.check_folders(out)
    before = publish.written_before(out)
    is_a_site = {out, out / "results"} & {site.folder for site in everyone}
    if is_a_site or (before and sites.POOLED_FILE not in before):
        raise InputError(f"{out} holds a book's or a site's results. Give --out another folder.")
    with private_folder() as scratch:
        own = {
            "sites": [site.folder for site in everyone],
            "workspace": tempfile.mkdtemp(dir=scratch),
        }
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as loop:
            run = loop.run(_run(study, Settings.from_environment().replace(**own), scratch))
        files = folders.exact(run.records, decide_each(run.records, study), study, "")
        del files[ABOUT]
        write_files(files, results := scratch / "results")
        html = rendering.render({built_in()[POOLED]: run}, study, scratch / "book")
        publish.publish({"results": results, "html": html}, out, {})
    simulated = bool(run.records.of_sources("simulated").results)
    found = decide_each(run.records, study, sources=["simulated" if simulated else "user"])
    for caution in sites.cautions(everyone):
        print(caution)
    print(spoken(found, study, simulated) or sites.NO_WORD)
    print(f"Results: {out / sites.POOLED_FILE}\nOpen {out / 'html' / 'index.html'}")
