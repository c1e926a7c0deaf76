"""Where points lie and may lie: the region, the frame, the walls, the interpolation set."""
