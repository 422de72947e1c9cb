"""The intermediate representation: SSA values and operations in nested blocks."""
