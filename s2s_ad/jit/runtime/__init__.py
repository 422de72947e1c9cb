"""Helpers that are written into modules for Numba, each only where it is called.

They may use Numba, NumPy, the standard library and each other. One that is `@generic`
is called by Numba with the types of its arguments, and returns the code for them.
Code that has no version for some types returns None, and Numba then gives up.
"""
