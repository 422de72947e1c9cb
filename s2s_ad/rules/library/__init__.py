"""The rules, filed as NumPy and SciPy file their functions.

The compiler reads these files as source and never imports them, so it compiles the
formulas like any user's code and loads SciPy only when a derivative runs.
"""
