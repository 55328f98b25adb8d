"""What a job reads: data that becomes a measurement when it is first needed, whole or slab by slab."""

from .image import ImageSource, matrix_source
from .scan import ScanSource
from .scan_input import ScanInput
from .series import Positions, Series, series_of
from .slab_input import ImageInput, SlabInput
from .slices import SliceSource, slices_around
from .source import DataSource, Grid
