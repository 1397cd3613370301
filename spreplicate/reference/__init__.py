"""What makes a public function usable from its help: shared descriptions, and refusals of unknown options."""
