"""URDF, SRDF and limits as arrays; kinematics and dynamics."""
