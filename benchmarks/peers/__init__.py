"""Evaluations to a target: our methods and their peers under one outside counter."""
