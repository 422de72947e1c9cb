"""Reading Python source, and finding what its names refer to, without running it."""
