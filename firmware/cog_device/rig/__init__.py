"""The cells, the tilt stages and the load changer, with the guards that keep an artefact safe."""
