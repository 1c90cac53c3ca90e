"""Firmware of the centre-of-gravity device: drivers -> rig -> procedures -> link and panel."""
