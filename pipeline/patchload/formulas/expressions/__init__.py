"""Parse and evaluate the expressions in which users write clauses."""
