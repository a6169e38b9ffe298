"""Finds, follows and judges the fetal beats in what the canceller leaves. Read it in this order:

`whitener`, `noise`   make the noise white, and say how loud it is at each moment
`following`           given a template: where the beats are, and how much evidence there is for them
`finding`             given none: where a template might come from
`rhythm`, `tracker`   what is remembered of each rhythm, and which rhythms are kept
`judging`             whether a rhythm is a fetus's, and whether each of its beats is real

A clear fetus and a faint one take the same way through all but `finding`. docs/detector.md has the method.
"""
