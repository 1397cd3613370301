"""What each number of a document is, once its models are known."""
