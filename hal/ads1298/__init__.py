"""TI's ADS1294, ADS1296 and ADS1298.

`registers`, `chip`, `ring`, `edges` and `emulator` also run under MicroPython, so they use neither numpy nor
`typing` at run time, and this file imports nothing.
"""
