"""Vullings et al. 2009, Physiol. Meas. 30:291: WAMES and the methods that it is compared with."""
