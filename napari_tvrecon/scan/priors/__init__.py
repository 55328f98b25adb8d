"""What is known about the object before solving: where it lies, and how dense it is at most."""

from .mask import read_mask
from .support import file_of, is_file, support_bounds
