"""A front end that runs apart from the service, on a Pico or in a process of its own, and sends blocks.

`pump` also runs under MicroPython, so this file imports nothing.
"""
