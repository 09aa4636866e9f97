from rvframe._integer_table import IntegerTable

__all__ = ["IntegerTable"]
