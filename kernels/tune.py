import os


def tune(name, value):
    return float(os.environ.get("T_" + name, value))
