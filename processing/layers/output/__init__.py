"""Outputs as files and layers: written whole, styled and loaded."""
