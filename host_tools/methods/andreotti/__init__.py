"""Andreotti et al. 2014, Computing in Cardiology: the extended Kalman filter and six fits of its model."""
