"""The Numba back end: the finished derivative IR, written as nopython code."""
