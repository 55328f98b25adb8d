"""The frames of a time series, each as a source."""

from abc import ABC, abstractmethod
from dataclasses import asdict, replace

import numpy as np

from ...common.notes import counted
from ...scan.io import Scan, read_scan
from ...scan.io.errors import ChoiceError
from .scan import ScanSource
from .source import DataSource


class Series(ABC):
    """`source` is what decides the grid and the geometry of all frames. Keep this off the GUI thread."""

    notes: tuple[str, ...] = ()

    def __init__(self, source: ScanSource) -> None:
        if source.preparation.region:
            raise ValueError("A time series cannot have a `region`, since what lies around it changes too.")
        self.source = source

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def frame(self, number: int) -> DataSource: ...

    def label(self, number: int) -> str:
        return f"Frame {number}"


def series_of(source: ScanSource, views_per_frame: int | None) -> Series:
    return Turns(source, views_per_frame) if views_per_frame else TimePoints(source)


class TimePoints(Series):
    """Of a file that holds several. They share the geometry of `source`, and each has its own flaws."""

    def __init__(self, source: ScanSource) -> None:
        super().__init__(source)
        if source.scan.source is None:
            raise ValueError("An array has no time points (`time_point`).")
        self._file = source.scan.source
        try:
            self._read(None)
        except ChoiceError as choice:
            self._count = len(choice.options)
        else:
            raise ValueError(
                f"{source.name} has only one time point. If it turns on and on, say how many views make a "
                "frame (`views_per_frame`)."
            )
        self.notes = (f"{counted(self._count, 'time point')}, with one geometry and one α.",)

    def __len__(self) -> int:
        return self._count

    def frame(self, number: int) -> DataSource:
        if number == self._file.time_point:
            return self.source
        assert self.source.prepared is not None
        scan, found = self._read(number), self.source.prepared.settings
        shared = [name for name, each in found.declared().items() if each.group == "Geometry"]
        shared = [*(name for name in shared if name != "shifts"), "axes", "values"]
        shared += ["stray", "hardening", "phase", "phase_length"]
        shared += ["angles", "angle_unit"] * (found.angles is not None)
        return ScanSource(
            scan, replace(self.source.preparation, **{name: getattr(found, name) for name in shared})
        )

    def _read(self, time_point: int | None) -> Scan:
        return read_scan(**asdict(replace(self._file, time_point=time_point)))


class Turns(Series):
    """Runs of views of one scan, which is prepared as a whole."""

    def __init__(self, source: ScanSource, views: int) -> None:
        super().__init__(source)
        whole, every = source.load(), source.preparation.every
        assert source.prepared is not None and whole.geometry is not None
        total = source.scan.frames.shape[(source.prepared.settings.axes or "vrc").index("v")]
        if not 2 * every <= views <= total:
            raise ValueError(
                f"A frame of this scan needs from {2 * every} to {total} views (`views_per_frame`)."
            )
        self._count, rest = divmod(total, views)
        self._frame_of_view = np.arange(0, total, every) // views
        text = f"{counted(self._count, 'frame')} of {views} views each, with one α."
        self.notes = (
            text + f" The last {rest} of the views make no whole frame, and are left out." * bool(rest),
        )

    def __len__(self) -> int:
        return self._count

    def frame(self, number: int) -> DataSource:
        whole, views = self.source.load(), np.flatnonzero(self._frame_of_view == number)
        assert whole.geometry is not None
        weights = None if whole.weights is None else whole.weights[views]
        part = replace(
            whole, data=whole.data[views], model=whole.geometry.select_views(views), weights=weights
        )
        return DataSource(part, name=self.source.name)


class Positions(Series):
    """The heights at which one sample was scanned, from the middle outwards, for the ends may be empty."""

    # A stage wanders as it rises, so each position has its own centre and tilt.
    _SHARED = (
        *("reverse", "source_origin", "source_detector", "center_row", "slant"),
        *("values", "stray", "hardening", "phase", "phase_length"),
    )

    def __init__(self, source: ScanSource) -> None:
        listed, file = source.scan.positions, source.scan.source
        assert file is not None
        ordered = sorted(listed, key=lambda each: abs(listed.index(each) - len(listed) // 2))
        self.heights = [each.height_mm for each in ordered]
        self._scans = [read_scan(**asdict(replace(file, path=str(each.path)))) for each in ordered]
        super().__init__(ScanSource(self._scans[0], source.preparation))
        self.source.inputs = (*source.inputs, *(path for scan in self._scans for path in scan.files))

    def __len__(self) -> int:
        return len(self._scans)

    def frame(self, number: int) -> DataSource:
        if not number:
            return self.source
        assert self.source.prepared is not None
        shared = {name: getattr(self.source.prepared.settings, name) for name in self._SHARED}
        return ScanSource(self._scans[number], replace(self.source.preparation, **shared))

    def label(self, number: int) -> str:
        return self._scans[number].name
