"""How many cores this process may use."""


def available_cores() -> int:
    """Honours CPU affinity and container quotas, as batch schedulers set them."""
    from loky import cpu_count

    return int(cpu_count())
