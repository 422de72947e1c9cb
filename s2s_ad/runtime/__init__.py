"""Helpers that are written into generated modules, each only where it is called.

They may use NumPy, SciPy, the standard library and each other, and nothing else.
"""

SHAPES = "s2s_ad.runtime.shapes"
UNBROADCAST, BROADCAST = f"{SHAPES}.unbroadcast", f"{SHAPES}.broadcast"

ARRAYS = "s2s_ad.runtime.arrays"
ADD_AT, WRITTEN_PART = f"{ARRAYS}.add_at", f"{ARRAYS}.written_part"
IS_VIEW, UNLESS_INTEGER = f"{ARRAYS}.is_view", f"{ARRAYS}.unless_integer"
KEEP_ZEROS, AS_FLOAT = f"{ARRAYS}.keep_zeros", f"{ARRAYS}.as_float"
BUFFER_LIKE, REAL_LIKE = f"{ARRAYS}.buffer_like", f"{ARRAYS}.real_like"

TREES = "s2s_ad.runtime.trees"
ZERO_ADJOINT, ZERO_TANGENT = f"{TREES}.zero_adjoint", f"{TREES}.zero_tangent"
ACCUMULATE, SNAPSHOT = f"{TREES}.accumulate", f"{TREES}.snapshot"
SAME_LEAVES, CLEAR = f"{TREES}.same_leaves", f"{TREES}.clear"

BOUNDARY = "s2s_ad.runtime.boundary"
AS_VARIABLE, AS_ARRAY = f"{BOUNDARY}.as_variable", f"{BOUNDARY}.as_array"
AS_SEED, SHAPED_LIKE = f"{BOUNDARY}.as_seed", f"{BOUNDARY}.shaped_like"
ARRAY_SEED, ARRAY_LIKE = f"{BOUNDARY}.array_seed", f"{BOUNDARY}.array_like"
PRIVATE_COPY, REQUIRE_APART = f"{BOUNDARY}.private_copy", f"{BOUNDARY}.require_apart"
REQUIRE_SCALAR, REQUIRE_KIND = f"{BOUNDARY}.require_scalar", f"{BOUNDARY}.require_kind"
REQUIRE_PLAIN = f"{BOUNDARY}.require_plain"
REQUIRE_ARRAY = f"{BOUNDARY}.require_array"
NEVER_ZERO = f"{ARRAYS}.never_zero"

CHECKPOINTS = "s2s_ad.runtime.checkpoints.Checkpoints"
