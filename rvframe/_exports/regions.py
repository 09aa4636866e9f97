from rvframe._cell_tables import BoxTable, TriangleTable
from rvframe._targets.joint import JointDensity, joint_density
from rvframe._targets.region import Region, region

__all__ = ["BoxTable", "JointDensity", "Region", "TriangleTable", "joint_density", "region"]
