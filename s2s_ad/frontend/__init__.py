"""From Python syntax to typed IR. Calls are resolved, and inlined, on the way."""
