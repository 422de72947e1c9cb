"""What the compiler works out about the IR: types, activity, aliases and shapes."""
