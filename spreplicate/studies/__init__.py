"""The bundled publications. Each folder holds a study, and the code of any slip peculiar to it."""
