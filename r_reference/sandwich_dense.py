"""Our answers to the cases of sandwich_dense.R, under its names."""

from r_reference.common import named, places, with_groups


def answer(given):
    return {"dense_bse": named(given.fit(table=with_groups(given)[places(given)[1] <= 4]).bse)}
