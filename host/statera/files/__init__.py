"""Users' tables and the robot's files, in and out."""
