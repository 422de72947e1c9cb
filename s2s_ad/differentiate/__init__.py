"""The tangent and adjoint passes, each from IR to the same IR."""
