"""A whole fit: `training` runs the steps, each of which takes values and gives one."""
