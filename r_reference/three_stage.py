"""Our answers to the cases of three_stage.R, under its names."""

from r_reference.common import system_values


def answer(given):
    return system_values(given.sur(**given.options))
