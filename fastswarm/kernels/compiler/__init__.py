"""What extends Numba: decorators, the cache, SIMD and atomics."""
