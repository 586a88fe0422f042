"""The evaluation of the TIDE paper, repeated inside PostgreSQL."""
