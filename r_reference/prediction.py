"""Our answers to the cases of prediction.R, under its names."""

HELD_OUT = [2, 9, 10, 19, 29]


def answer(given):
    whole, table = given.fit(), given.table
    new = table.iloc[HELD_OUT]
    part = given.fit(table=table.drop(new.index), missing="drop")
    inside = {f"predict_{kind}": whole.predict(kind=kind)[:8] for kind in ("fitted", "trend", "reduced", "best")}
    return inside | {f"new_{kind}": part.predict(new, given.w, kind=kind) for kind in ("trend", "reduced", "best")}
