"""Driving among people: predicting them, and planning against where they will be."""
