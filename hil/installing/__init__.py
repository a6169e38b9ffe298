"""Proves the bundle on an arm64 system under qemu: install, upgrade, power cuts and the way back."""
