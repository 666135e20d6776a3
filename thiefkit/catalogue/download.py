"""Downloads a benchmark's file with pooch, whole and with the right hash or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pooch
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress

from thiefkit.catalogue.names import Benchmark
from thiefkit.problem import InputError

# Each source is a repository at a fixed commit.
SOURCES = {
    "wu": "markuswagnergithub/seal2017ExactApproachesForTheTravellingThiefProblem/"
    "f0b01a95b604fa0c07168e8866b34ede39a98634/code/experiments",
    "zhang": "zhangzitong/TTP/"
    "d20026eaba5d3a7ee937282167aa0faa7864f9b0/SOURCECODE/myTTP-code2/database/TTP1_data",
    "acopp": "jonatasbcchagas/acoplusplus_thop/ac6a914141e8c817c429c59c46f63ef9c42be05b/instances",
    "minlp": "jonatasbcchagas/minlp_thop/d33e676933e11eedcf245e208ab63b1e6f568917/instances",
}
HOST = "https://raw.githubusercontent.com"
TIMEOUT_SECONDS = 30
_CHUNK_BYTES = 2**16


def address(benchmark: Benchmark, mirror: str | None) -> str:
    if mirror is not None:
        return f"{mirror.rstrip('/')}/{benchmark.file_name}"
    return f"{HOST}/{SOURCES[benchmark.source]}/{benchmark.folder}/{benchmark.file_name}"


def download(benchmark: Benchmark, mirror: str | None, folder: Path, label: str) -> Path:
    url, file_name = address(benchmark, mirror), benchmark.file_name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _progress(label) as bar, _without_poochs_log():
            fetch = pooch.HTTPDownloader(bar, _CHUNK_BYTES, timeout=TIMEOUT_SECONDS)
            known_hash = f"sha256:{benchmark.sha256}"
            return Path(pooch.retrieve(url, known_hash, file_name, folder, downloader=fetch))
    except (OSError, ValueError) as error:
        if isinstance(error, OSError) and error.errno is not None:
            raise InputError(
                f"cannot save {file_name} in {folder} ({error.strerror}): set XDG_CACHE_HOME to "
                "a folder with room"
            ) from error
        raise InputError(
            f"cannot download {url}: {_cause(error)}. Try again, or set THIEFKIT_DATA to a folder "
            f"or a mirror that has {file_name}"
        ) from error


def _cause(error: Exception) -> str:
    """pooch reports a wrong hash as a ValueError. The errors of requests are all OSErrors."""
    if not isinstance(error, OSError):
        return "what arrived is cut short or altered, by its SHA-256, and was not kept"
    if (response := getattr(error, "response", None)) is not None:
        return f"the server answered with status {response.status_code}"
    return f"there is no connection, or it broke ({type(error).__name__})"


class _DownloadBar:
    """A rich bar, in the shape of the one that pooch expects."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._task = progress, progress.add_task("", total=None)
        self.total = 0

    def update(self, advance: int) -> None:
        self._progress.update(self._task, total=self.total or None, advance=advance)

    def reset(self) -> None:
        self._progress.reset(self._task)

    def close(self) -> None:
        self._progress.remove_task(self._task)


@contextmanager
def _progress(label: str) -> Iterator[_DownloadBar]:
    """On standard error: a line, and on a terminal a bar too."""
    console = Console(stderr=True, markup=False, highlight=False)
    console.print(f"downloading {label}", soft_wrap=True)
    columns = BarColumn(), DownloadColumn()
    hidden = not console.is_interactive
    with Progress(*columns, console=console, transient=True, disable=hidden) as progress:
        yield _DownloadBar(progress)


@contextmanager
def _without_poochs_log() -> Iterator[None]:
    logger = pooch.get_logger()
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled
