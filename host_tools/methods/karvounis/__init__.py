"""Karvounis et al. 2009, Methods Inf. Med. 48: fetal rate, fetal ECG and ST analysis in three stages."""
