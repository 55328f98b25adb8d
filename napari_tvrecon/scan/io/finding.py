"""What a path leads to, judging by names and by the first bytes of files."""

import os
from collections.abc import Sequence
from pathlib import Path

from . import formats, names, scanners
from .angles import beside
from .errors import ChoiceError, ScanError, reading
from .paths import StrPath, expanded
from .series import listing

# Files of these formats are mostly ordinary images, which napari should open itself.
_COMMON_IMAGES = ("tiff", "fits", "npy", *formats.LAST_CHOICES)


def looks_like_scan(path: StrPath | Sequence[StrPath]) -> bool:
    """Whether to offer to open this.

    Ordinary image files count only if named as a sinogram or if flats, darks or angles lie beside them. A
    folder of them always does, since napari asks the user which reader is to open a folder.
    """
    try:
        paths = resolved(path)
    except ScanError:
        return False
    if len(paths) > 1 or paths[0].is_dir():
        try:
            found = scan_in(paths)
        except ChoiceError as error:  # several scanners' folders are offered, but not a heap of files
            return any(scanners.recognises(Path(option)) for option in error.options)
        return isinstance(found, Path) or _is_scan(found, is_folder=paths[0].is_dir())
    kind = formats.by_suffix(paths[0])
    if kind == "dicom":  # mostly a slice
        return False
    if kind in _COMMON_IMAGES:
        has_angles = (
            kind not in formats.LAST_CHOICES and not beside.is_list(paths[0]) and beside.of_file(paths[0])
        )
        return "sino" in paths[0].stem.lower() or bool(has_angles)
    return scanners.recognises(paths[0]) if kind == "parameters" else kind is not None


def is_matrix_problem(path: StrPath) -> bool:
    """Whether a file holds a matrix with its data, and so is no scan."""
    if (file := expanded(path)).suffix.lower() != ".mat" or not file.is_file():
        return False
    from .matrices import holds_matrix_and_data  # SciPy's sparse matrices are slow to import

    return holds_matrix_and_data(file)


def resolved(path: StrPath | Sequence[StrPath]) -> list[Path]:
    given = [path] if isinstance(path, str | os.PathLike) else path
    paths = [Path(os.path.abspath(expanded(entry))) for entry in given]  # noqa: PTH100  (keeps links)
    for entry in paths:
        if not entry.exists():
            raise ScanError(f"{entry} does not exist. Check the name.")
    if not paths:
        raise ScanError("No file was given.")
    return paths


def scan_in(paths: list[Path]) -> Path | listing.Listing:
    """The file that holds or describes the scan, or else its frames."""
    path = paths[0]
    if len(paths) > 1:
        found = listing.list_files(paths, path.parent)
        files = scanners.one_per_scan(filter(scanners.recognises, paths))
    elif path.is_dir():
        found = listing.list_folder(path)
        files = _candidates(path, found.projections)
    else:
        return _stack_of(path) if formats.by_suffix(path) == "mdoc" else path
    if len(files) > 1:
        raise listing.several_scans(files)
    return files[0] if files else found


def format_of(path: Path) -> formats.Format:
    with reading(path):
        if not path.is_file() or not path.stat().st_size:
            raise ScanError(f"{path.name} is empty. Copy or export it again.")
    kind = formats.of(path)
    if kind is None or (kind == "parameters" and not scanners.recognises(path)):
        raise ScanError(
            f"{path.name} is in no format that can be read. Give a folder of frames, a scanner's parameter "
            f"file, or {formats.listed('scan', 'frames', 'array')}."
        )
    return formats.FORMATS[kind]


def _is_scan(found: listing.Listing, *, is_folder: bool) -> bool:
    if is_folder and len(found.projections) >= 3:
        return True
    is_plain = not found.projections or formats.by_suffix(found.projections[0]) in (
        "tiff",
        *formats.LAST_CHOICES,
    )
    return bool(found.flats or found.darks or found.angles) or not is_plain


def _candidates(folder: Path, frames: list[Path]) -> list[Path]:
    """The files that stand for a scan in a folder, from the nearest place that has any."""
    own, has_views = scanners.files_in(folder), _are_views(frames, folder)
    if found := scanners.one_per_scan(own) or scanners.above(folder):
        return found
    if has_views and frames[0].parent == folder:
        return own[:1]
    return ([] if has_views else _scan_files(folder)) or scanners.below(folder) or own[:1]


def _are_views(frames: list[Path], folder: Path) -> bool:
    """Whether images that lie with a scan file are a scan themselves, rather than made from it."""
    if len(frames) < 3 or formats.by_suffix(frames[0]) in formats.LAST_CHOICES:
        return False
    return not names.is_aside(names.words(str(frames[0].relative_to(folder))))


def _scan_files(folder: Path) -> list[Path]:
    """The files in a folder that are whole scans. A NeXus file outranks the HDF5 files that it links to."""
    found = [path for path in names.entries(folder) if formats.by_suffix(path) in formats.holding("scan")]
    found = [path for path in found if not beside.is_list(path)]
    # Zeiss's scanners keep the images for drift and warm-up in files like the scan's.
    found = [path for path in found if not names.words(path.stem) & {"drift", "warmup"}] or found
    return [path for path in found if path.suffix.lower().startswith(".n")] or found


def _stack_of(notes: Path) -> Path:
    """The stack that an .mdoc is named after."""
    stacks = [path for path in names.entries(notes.parent) if formats.by_suffix(path) == "mrc"]
    for stack in stacks:
        if notes.stem in (stack.name, stack.stem):
            return stack
    raise ScanError(f"{notes.name} describes the stack {notes.stem}, which is not beside it. Copy it along.")
