"""One module per `fetalpatch` command, each with a function `command`."""
