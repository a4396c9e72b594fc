"""The method `paper`: its problems as printed, for comparison. Nothing here keeps a drone safe."""
