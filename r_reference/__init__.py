"""The R side of the parity tests, and the driver that writes fixtures/."""
