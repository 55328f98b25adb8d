"""What every kernel is built on: compilation, SIMD vectors, threads and reusable buffers."""

from .threads import thread_count, thread_limit

__all__ = ["thread_count", "thread_limit"]
