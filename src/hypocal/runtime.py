"""What every job needs: atomic writes, a cache folder, code hashes, logs and thread limits."""

import ctypes
import gc
import hashlib
import logging
import os
import re
import resource
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import TypeVar

from hypocal.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

log = logging.getLogger("hypocal")
_SOURCE_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(r"^\s*from (hypocal[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_PACKAGE = re.compile(r"^ *(?:import|from(?= [\w.]+ import )) (\w+)", re.MULTILINE)
_DISTRIBUTIONS = {"yaml": "pyyaml", "pygrt": "pygrt-kit"}
_PROGRESS_INTERVAL_S = 5.0
_progress = threading.Lock()
_run_cache: list[Path] = []
overheads_s = {"start-up": 0.0, "compiling": 0.0}  # for the last line of a job's log


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only once it is wholly written."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        yield scratch
        with scratch.open("rb") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def _scratch_cache() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="hypocal-")


def cache_file(name: str) -> Path:
    """Where a compiled kernel or a table is kept, or is to be; never in the installed package.

    What a read-only cache lacks goes to the run's own folder or, outside a run, a temporary one.
    """
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("HYPOCAL_CACHE") or Path(home) / "hypocal")
    if os.path.exists(folder / name) or _is_writable(folder):
        return folder / name
    return Path(_run_cache[0] if _run_cache else _scratch_cache().name) / name


def _source_of(module: str) -> Path | None:
    base = _SOURCE_ROOT.joinpath(*module.split("."))
    return next((p for p in (base.with_suffix(".py"), base / "__init__.py") if p.is_file()), None)


@cache
def _imports_of(source: Path) -> list[str]:
    found = []
    for package, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        found += [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
    return [module for module in found if module != "hypocal"]


def _sources_behind(module: str) -> set[Path]:
    files: set[Path] = set()
    queue = [module]
    while queue:
        source = _source_of(queue.pop())
        if source is not None and source not in files:
            files.add(source)
            queue += _imports_of(source)
    return files


@cache
def _version_of(package: str) -> str:
    try:
        return version(_DISTRIBUTIONS.get(package, package))
    except PackageNotFoundError:
        return "absent"


def package_versions(module: str) -> dict[str, str]:
    """Of the other packages that a module imports, itself or through the rest of hypocal."""
    texts = (source.read_text(encoding="utf-8") for source in _sources_behind(module))
    packages = {name for text in texts for name in _PACKAGE.findall(text)}
    return {
        name: _version_of(name) for name in sorted(packages - sys.stdlib_module_names - {"hypocal"})
    }


@cache
def code_hash(module: str) -> str:
    """Hash of a module, of all of hypocal that it imports, and of their packages' data files.

    Neither Snakemake nor numba notices a change in imported code; this does.
    """
    files = _sources_behind(module)
    for folder in {source.parent for source in files}:
        files.update(folder.glob("data/*.*"))
    digest = hashlib.sha256()
    for file in sorted(files):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def map_with_progress(
    work: Callable[[Item], Result], items: Sequence[Item], label: str, threads: int = 1
) -> list[Result]:
    """Apply `work` to each item in threads, keep the order, and log progress when it is slow."""
    return list(each_with_progress(work, items, label, threads))


def each_with_progress(
    work: Callable[[Item], Result], items: Sequence[Item], label: str, threads: int = 1
) -> Iterator[Result]:
    """The same, a result at a time. Of nested loops, only the outermost logs."""
    shown_at, outermost = time.monotonic(), _progress.acquire(blocking=False)
    pool = ThreadPoolExecutor(threads)
    try:
        for done, result in enumerate(
            pool.map(work, items) if threads > 1 else map(work, items), 1
        ):
            yield result
            if (
                outermost
                and time.monotonic() - shown_at > _PROGRESS_INTERVAL_S
                and done < len(items)
            ):
                shown_at = time.monotonic()
                log.info("%s: %d%%", label, 100 * done // len(items))
    finally:
        pool.shutdown(cancel_futures=True)
        if outermost:
            _progress.release()


def _keep_freed_memory() -> None:
    """glibc returns each freed array to the system, which must then clear it for the next one."""
    if sys.platform == "linux" and (set_option := getattr(ctypes.CDLL(None), "mallopt", None)):
        set_option(-1, 128 * 2**20)  # M_TRIM_THRESHOLD
        set_option(-3, 16 * 2**20)  # M_MMAP_THRESHOLD


@contextmanager
def job_context(log_file: str) -> Iterator[None]:
    """Log to the file and the terminal, and show bad input as one message.

    BLAS gets one thread, so that sums do not depend on the core count.
    """
    from threadpoolctl import threadpool_limits

    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    Path(log_file).parent.mkdir(parents=True, exist_ok=True)
    _run_cache[:] = [Path("work", "cache").absolute()]
    log.setLevel(logging.DEBUG)
    log.addHandler(logging.FileHandler(log_file, mode="w", encoding="utf-8"))
    if os.environ.get("HYPOCAL_COMMAND") == "quiet":  # `hypocal run` holds back the error stream
        os.dup2(sys.stdout.fileno(), sys.stderr.fileno())
    terminal = logging.StreamHandler(sys.stderr)
    terminal.setLevel(logging.INFO)
    log.addHandler(terminal)
    try:
        _keep_freed_memory()
        gc.freeze()  # or each collection would walk all that was imported
        gc.set_threshold(20_000)  # compiling makes millions of small objects
        overheads_s["start-up"] += time.process_time()
        with threadpool_limits(1):
            yield
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        peak_mb = peak / 2 ** (20 if sys.platform == "darwin" else 10)
        log.debug(
            "start-up %.2f s, compiling %.2f s, CPU %.2f s, peak memory %.0f MB",
            *overheads_s.values(), time.process_time(), peak_mb,
        )  # fmt: skip
    except (InputError, OSError) as error:
        log.error("hypocal: %s", error)
        raise SystemExit(2) from None
    except Exception:
        log.exception("hypocal: this step failed through a fault of the program")
        raise SystemExit(1) from None


def closing_lines(results: str | Path) -> str:
    """What was done, and where to look."""
    folder = Path(results)
    summary = (folder / "summary.txt").read_text(encoding="utf-8")
    return (
        f"\n{summary}Catalogue: {folder / 'catalogue.csv'}\nReport:   "
        f" {folder / 'report' / 'index.html'}"
    )
