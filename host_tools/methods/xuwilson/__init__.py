"""Xu-Wilson et al. 2013, Computing in Cardiology: beat stacking, two fetal detectors and a vote."""
