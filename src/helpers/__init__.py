"""The book's vocabulary: `data` reads, `models` estimates and `report` presents."""
