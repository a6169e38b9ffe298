"""Cross-building for ARM, and running the result under qemu-user."""
