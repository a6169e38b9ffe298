"""The ways to a host. Each runs in threads of its own and moves bytes to and from the courier."""
