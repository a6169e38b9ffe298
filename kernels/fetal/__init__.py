"""Finds, follows and judges the fetal beats in what the canceller leaves."""
