"""Shows a patch to a ward's central station as a Philips Series 50 fetal monitor."""

from host_tools.ward.series50.outlet import Outlet

__all__ = ["Outlet"]
