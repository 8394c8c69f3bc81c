"""Particle swarm optimization (Kennedy and Eberhart), in both of its models."""

from typing import ClassVar

from optplugins._search.population.swarm import PAPER, TUNED, ParticleSwarm, SwarmOptions

PSOOptions = SwarmOptions


class Swarm(ParticleSwarm[PSOOptions]):
    name = "pso"
    options_type = PSOOptions
    presets: ClassVar = {
        "paper": dict(PAPER, pop_size=30, handler="penalty"),
        "tuned": TUNED,
    }
