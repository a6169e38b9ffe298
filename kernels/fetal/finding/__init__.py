"""Finds a rhythm to follow. Start at `search`.

It starts from `seeds` if single beats can be seen, and otherwise from the `scout`'s best of many `guesses`.
"""
