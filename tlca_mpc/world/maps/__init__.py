"""Reads map files into voxels. The readers and their libraries load only when a file needs them."""
