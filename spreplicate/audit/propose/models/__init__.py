"""Which models a document reports: the sources that propose them, and the evidence that accepts them."""
