"""The rule table: what the compiler knows about each library function."""
