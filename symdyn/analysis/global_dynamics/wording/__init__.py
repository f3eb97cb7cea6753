"""The sentences of global proofs. They are made only for a proof that is printed."""
