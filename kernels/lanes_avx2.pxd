include "lanes.pxd"
