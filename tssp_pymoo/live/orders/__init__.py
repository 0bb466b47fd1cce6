"""Adding, changing and ending orders. A call that is refused leaves them as they were."""
